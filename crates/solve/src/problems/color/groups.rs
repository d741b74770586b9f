//! Colourings of items in groups. A group stands for its clique by the set of its colours.

use super::degrees::degree_up_to;
use super::palettes::{BYTES_A_GROUP, BYTES_A_WORD, Palettes};
use super::resume::Scans;
use crate::engine::sweep::{Members, Sweeper};
use crate::engine::walk::{Walker, walk};
use crate::problems::Shape;
use crate::problems::solution::Answers;
use crate::problems::solver::Solver;
use crate::problems::violations::Violations;
use graphq_base::Result;
use graphq_base::marks::{Marks, zeros};

/// What a thread of the check keeps of its scans, beside the bit for each colour that it held before.
const SCANS_BYTES: u64 = 64 << 10;

/// Each id's colour in `first-fit`.
pub(in crate::problems) fn first_fit(solver: &Solver) -> Result<Vec<u32>> {
    let (sweeper, order) = (solver.sweeper, solver.order()?);
    sweeper.learn_classes()?;
    let groups = sweeper.store.info().group_limit();
    let free = solver.window(Shape::Color) - BYTES_A_GROUP * groups;
    let (window, for_scans) = (free / 4, free / 16);
    let room = (free - window - for_scans) / BYTES_A_WORD;
    let palettes = Palettes::new(groups as usize, for_scans);
    let mut walker = FirstFit { palettes, room, colors: zeros(sweeper.ids()), unplaced: 0 };
    walk(sweeper, &order, &sweeper.select(|_| true), window, &mut walker)?;
    match walker.unplaced {
        0 => Ok(walker.colors),
        words => Err(solver.short_of_memory(solver.job.budget.bytes() + 2 * BYTES_A_WORD * words)),
    }
}

struct FirstFit {
    palettes: Palettes,
    /// The most further words of the palettes.
    room: u64,
    colors: Vec<u32>,
    /// The most words that have found no room.
    unplaced: u64,
}

impl Walker for FirstFit {
    fn decide(&mut self, id: u32, groups: &mut [u32]) {
        let color = self.palettes.least_free(groups);
        self.colors[id as usize] = color + 1;
        if color >= 64 && (self.palettes.further_words() + 2 * groups.len()) as u64 > self.room {
            self.unplaced += groups.len() as u64;
        } else {
            groups.iter().for_each(|&group| self.palettes.add(group, color));
        }
    }
}

pub(super) fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    let color = |id| answers.get(id).color();
    // No degree reaches the number of ids, so a greater colour fails the palette in any case.
    let slot = |id| u32::try_from(color(id)).ok().filter(|&color| color as usize <= sweeper.ids());
    let fits = Marks::none(sweeper.ids());
    // Each thread holds a bit for each colour.
    let mut parts: Vec<_> = (0..sweeper.threads.min(8))
        .map(|_| (Violations::default(), Marks::none(sweeper.ids() + 1)))
        .collect();
    sweeper.sweep_groups("checking", &mut parts, |members, (found, used)| {
        let (mut size, mut repeats, mut first_repeat) = (0, 0, None);
        members.for_each(|id| {
            size += 1;
            match slot(id) {
                Some(color) if used.contains(color) => {
                    (repeats, first_repeat) = (repeats + 1, first_repeat.or(Some(id)));
                }
                Some(color) => used.add(color),
                None => {}
            }
        })?;
        members.for_each(|id| {
            slot(id).inspect(|&color| used.remove(color));
            if color(id) <= size {
                fits.insert(id);
            }
            if let Some(repeat) = first_repeat.take_if(|repeat| color(*repeat) == color(id)) {
                let color = color(id);
                found.count += repeats - 1;
                found.note([id, repeat], move |own, other| {
                    format!("{own} and {other} share a group, and both have colour {color}")
                });
            }
        })
    })?;
    let doubtful = sweeper.select(|own| !fits.contains(own.id()) && color(own.id()) > 1);
    let found: Vec<_> = parts.into_iter().map(|(found, _)| found).collect();
    let room = SCANS_BYTES + sweeper.ids() as u64 / 8;
    let mut parts: Vec<_> = found.into_iter().map(|found| (found, Scans::within(room))).collect();
    sweeper.sweep_with("checking", &doubtful, &mut parts, |reader, (found, scans), own| {
        let (color, mut groups) = (color(own.id()), Vec::new());
        sweeper.for_each_group(reader, own.id(), |group| groups.push((group, 0)))?;
        for (group, size) in &mut groups {
            *size = Members::of(reader, *group).count()?;
        }
        let degree = degree_up_to(reader, scans, groups, color - 1)?;
        if color > degree + 1 {
            found.note([own.id(); 2], move |own, _| super::past_the_palette(own, color, degree));
        }
        Ok(())
    })?;
    Ok(Violations::merge(parts.into_iter().map(|(found, _)| found)))
}
