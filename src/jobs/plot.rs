//! The plots of reports: bars as a table, and a line as SVG. All text is escaped here.

use graphq_base::quote::markup;
use graphq_base::size::Count;

/// The edges of the area within a line plot's axes, in a picture of 360 by 250.
const LEFT: f64 = 52.0;
const RIGHT: f64 = 336.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 206.0;

/// Values that span this factor get a logarithmic axis.
const WIDE_RANGE: f64 = 300.0;

/// A figure for people: whole from a thousand up, and else with up to two decimals.
pub(super) fn figure(value: f64) -> String {
    match value.abs() {
        1e15.. => format!("{value:.2e}"),
        size @ 1000.0.. => {
            format!("{}{}", if value < 0.0 { "-" } else { "" }, Count(size.round() as u64))
        }
        1.0.. | 0.0 => ((value * 100.0).round() / 100.0).to_string(),
        _ => short(value, 3),
    }
}

/// At most so many significant `digits`, and an exponent where that is shorter.
fn short(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        1e-4..1e15 | 0.0 => (rounded + 0.0).to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// A tick's value, with a letter for its thousands.
fn tick_label(value: f64) -> String {
    let (unit, letter) = match value.abs() {
        1e9..1e12 => (1e9, " G"),
        1e6..1e9 => (1e6, " M"),
        1e4..1e6 => (1e3, " k"),
        _ => (1.0, ""),
    };
    short(value / unit, 12) + letter
}

fn section(title: &str, note: &str, plot: &str) -> String {
    let (title, note) = (markup(title), markup(note).replace('\n', "<br>"));
    format!("<section><h3>{title}</h3>\n<p class=\"note\">{note}</p>\n{plot}</section>\n")
}

/// One bar. Those of a group stand together under its name, unless that is empty.
#[derive(PartialEq)]
pub(super) struct Bar {
    pub group: String,
    pub label: String,
    pub value: Option<f64>,
}

/// Bars from zero, on one scale.
pub(super) fn bars(title: &str, note: &str, bars: &[Bar]) -> String {
    let most = bars.iter().filter_map(|bar| bar.value).fold(0.0, f64::max);
    let (mut rows, mut group) = (String::new(), "");
    for bar in bars {
        if std::mem::replace(&mut group, &bar.group) != bar.group {
            rows += &format!("<tr><th colspan=\"3\">{}</th></tr>\n", markup(group));
        }
        let shown = bar.value.filter(|&value| value > 0.0);
        let width = shown.map_or(0.0, |value| (100.0 * value / most).max(1.0));
        let (label, value) = (markup(&bar.label), bar.value.map_or("–".into(), figure));
        rows += &format!(
            "<tr><td>{label}</td><td><i style=\"width:{width:.1}%\"></i></td><td>{value}</td></tr>\n"
        );
    }
    section(title, note, &format!("<table class=\"chart\">\n{rows}</table>"))
}

/// A line through finite points, from the least x to the greatest.
pub(super) fn line(title: &str, x_name: &str, mut points: Vec<[f64; 2]>) -> String {
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let [[left, right], [least, most]] = [0, 1].map(|axis| {
        let values = || points.iter().map(|point| point[axis]);
        [values().reduce(f64::min), values().reduce(f64::max)].map(Option::unwrap_or_default)
    });
    let x = Axis::linear(left, right, [LEFT, RIGHT]);
    let y = match least > 0.0 && most / least >= WIDE_RANGE {
        true => Axis::logarithmic(least, most, [BOTTOM, TOP]),
        false => Axis::linear(least.min(0.0), most.max(0.0), [BOTTOM, TOP]),
    };
    let [name, x_name] = [title, x_name].map(markup);
    let mut svg =
        format!("<svg viewBox=\"0 0 360 250\" role=\"img\" aria-label=\"{name} by {x_name}\">\n");
    for (at, label) in y.ticks() {
        let end = LEFT - 6.0;
        svg += &format!("<path class=\"grid\" d=\"M{LEFT} {at:.1}H{RIGHT}\"/>");
        svg += &format!("<text class=\"y\" x=\"{end}\" y=\"{at:.1}\">{label}</text>\n");
    }
    for (at, label) in x.ticks() {
        svg += &format!("<path class=\"grid\" d=\"M{at:.1} {TOP}V{}\"/>", BOTTOM + 4.0);
        svg += &format!("<text x=\"{at:.1}\" y=\"{}\">{label}</text>\n", BOTTOM + 18.0);
    }
    svg += &format!("<text x=\"{}\" y=\"244\">{x_name}</text>\n", LEFT.midpoint(RIGHT));
    let place = |&[across, up]: &[f64; 2]| [x.place(across), y.place(up)];
    let path: String = points.iter().map(place).map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
    svg += &format!("<polyline points=\"{path}\"/>\n");
    for point in &points {
        let ([x, y], tip) =
            (place(point), format!("{}: {}", short(point[0], 15), figure(point[1])));
        svg +=
            &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\"><title>{tip}</title></circle>\n");
    }
    let scale = if y.is_logarithmic { ", on a logarithmic scale" } else { "" };
    section(title, &format!("from {} to {}{scale}", figure(least), figure(most)), &(svg + "</svg>"))
}

/// It runs from one tick to another. On a logarithmic one, they are the exponents.
struct Axis {
    ticks: Vec<f64>,
    is_logarithmic: bool,
    /// Where its ends lie in the picture.
    ends: [f64; 2],
}

impl Axis {
    /// With up to five steps of 1, 2 or 5 times a power of ten.
    fn linear(least: f64, most: f64, ends: [f64; 2]) -> Self {
        let power = 10f64.powf((most / 10.0 - least / 10.0).log10().floor());
        let ticks = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0].into_iter().find_map(|times| {
            let step = times * power;
            let (first, last) = ((least / step).floor(), (most / step).ceil());
            let ticks = (0..=(last - first) as u8).map(|index| (first + f64::from(index)) * step);
            (last - first <= 5.0 && ticks.clone().all(f64::is_finite)).then(|| ticks.collect())
        });
        Self { ticks: ticks.unwrap_or(vec![least, most]), is_logarithmic: false, ends }
    }

    fn logarithmic(least: f64, most: f64, ends: [f64; 2]) -> Self {
        let (first, last) = (least.log10().floor() as i32, most.log10().ceil() as i32);
        let step = (last - first + 7) / 8;
        let ticks = (first..last + step).step_by(step as usize).map(f64::from).collect();
        Self { ticks, is_logarithmic: true, ends }
    }

    fn place(&self, value: f64) -> f64 {
        self.place_on_scale(if self.is_logarithmic { value.log10() } else { value })
    }

    fn place_on_scale(&self, value: f64) -> f64 {
        // Halves, so that no difference overflows.
        let [first, last, value] =
            [self.ticks[0], self.ticks[self.ticks.len() - 1], value].map(|value| value / 2.0);
        let share = if last > first { (value - first) / (last - first) } else { 0.5 };
        self.ends[0] + share * (self.ends[1] - self.ends[0])
    }

    /// The place and the label of each.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        self.ticks.iter().map(|&tick| {
            let value = if self.is_logarithmic { 10f64.powf(tick) } else { tick };
            (self.place_on_scale(tick), tick_label(value))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_finite_values_lie_within_the_picture() {
        let values = [f64::MIN, -3.0, 0.0, 5e-324, 0.3, 0.300_000_000_000_000_04, 7e8, f64::MAX];
        for (index, &least) in values.iter().enumerate() {
            for &most in &values[index..] {
                let axis = Axis::linear(least, most, [0.0, 1.0]);
                let is_within = |value| (-1e-9..1.0 + 1e-9).contains(&axis.place(value));
                assert!(is_within(least) && is_within(most), "{least} {most}: {:?}", axis.ticks);
                let svg = line("y", "x", vec![[least, least], [most, most]]);
                assert!(!svg.contains("NaN"), "{svg}");
            }
        }
    }
}
