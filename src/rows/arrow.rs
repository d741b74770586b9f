//! The Arrow schema that pandas, Polars and pyarrow put into a Parquet footer.
//!
//! Parquet has one type of text, and Arrow has several, which its libraries will not join with each
//! other. So where ids came in another than the plainest, the rows' footer says so too.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parquet::basic::{LogicalType, Type as Primitive};
use parquet::schema::types::Type as ParquetType;
use polars_arrow_format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow_format::ipc::{
    self, Field, FieldRef, KeyValue, KeyValueRef, Message, MessageHeader, MessageHeaderRef,
    MessageRef, Type, TypeRef,
};

/// What starts a message of Arrow's, before its length.
const CONTINUATION: [u8; 4] = [0xff; 4];

/// The keys under which Polars tells a `Categorical` or an `Enum` start so.
const POLARS_KEY: &str = "_PL_";

/// A type of text or of bytes that Parquet's own schema does not tell.
#[derive(Clone, Debug)]
pub(crate) struct ArrowType(Field);

impl ArrowType {
    /// That of the column `heading` in a footer's `schema`. The cells are the same under any of
    /// these types, so a schema that cannot be read is passed over.
    pub fn find(schema: &str, heading: &str) -> Option<Self> {
        let bytes = BASE64_STANDARD.decode(schema).ok()?;
        let message = bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..)?;
        let header = MessageRef::read_as_root(message).ok()?.header().ok()??;
        let MessageHeaderRef::Schema(schema) = header else { return None };
        let is_wanted = |field: &FieldRef| field.name().is_ok_and(|name| name == Some(heading));
        let given = schema.fields().ok()??.iter().flatten().find(is_wanted)?;
        let kind = match given.type_().ok()?? {
            TypeRef::LargeUtf8(_) => Type::LargeUtf8(Box::default()),
            TypeRef::Utf8View(_) => Type::Utf8View(Box::default()),
            TypeRef::LargeBinary(_) => Type::LargeBinary(Box::default()),
            TypeRef::BinaryView(_) => Type::BinaryView(Box::default()),
            _ => return None,
        };
        let mut field = Field { type_: Some(kind), ..Field::default() };
        if let Some(dictionary) = given.dictionary().ok()? {
            // Only Polars needs the dictionary. Another's may differ from part to part, with
            // indexes too narrow for them all, and is joined with plain text as it is.
            let is_of_polars = |pair: &KeyValueRef| {
                pair.key().is_ok_and(|key| key.is_some_and(|key| key.starts_with(POLARS_KEY)))
            };
            let pair = given.custom_metadata().ok()??.iter().flatten().find(is_of_polars)?;
            field.custom_metadata = Some(vec![KeyValue::try_from(pair).ok()?]);
            field.dictionary = Some(Box::new(dictionary.try_into().ok()?));
        }
        Some(Self(field))
    }

    pub fn is_text(&self) -> bool {
        matches!(self.0.type_, Some(Type::LargeUtf8(_) | Type::Utf8View(_)))
    }
}

/// The schema for a footer, if any of the first `columns` is `given` a type.
pub(super) fn schema(columns: &ParquetType, given: &[Option<&ArrowType>]) -> Option<String> {
    given.iter().flatten().next()?;
    let mut fields = children(columns)?;
    for (id, (field, given)) in (0..).zip(fields.iter_mut().zip(given)) {
        let Some(ArrowType(given)) = given else { continue };
        field.type_.clone_from(&given.type_);
        field.custom_metadata.clone_from(&given.custom_metadata);
        field.dictionary.clone_from(&given.dictionary);
        field.dictionary.iter_mut().for_each(|dictionary| dictionary.id = id);
    }
    let schema = ipc::Schema { fields: Some(fields), ..Default::default() };
    let header = Some(MessageHeader::Schema(schema.into()));
    let message = Message { version: ipc::MetadataVersion::V5, header, ..Default::default() };
    let mut message = Builder::new().finish(message, None).to_vec();
    message.resize(message.len().next_multiple_of(8), 0);
    let len = i32::try_from(message.len()).ok()?.to_le_bytes();
    Some(BASE64_STANDARD.encode([&CONTINUATION[..], &len, &message].concat()))
}

fn children(group: &ParquetType) -> Option<Vec<Field>> {
    group.get_fields().iter().map(|field| plain_field(field)).collect()
}

/// The field that Arrow makes of a column by itself. Readers trust the schema, so for a type that
/// is not known here there must be none.
fn plain_field(column: &ParquetType) -> Option<Field> {
    let integer = |bit_width, is_signed| Type::Int(ipc::Int { bit_width, is_signed }.into());
    let float = |precision| Type::FloatingPoint(ipc::FloatingPoint { precision }.into());
    let primitive = column.is_primitive().then(|| column.get_physical_type());
    let mut inner = Vec::new();
    let kind = match (primitive, column.get_basic_info().logical_type_ref()) {
        (None, None) => {
            inner = children(column)?;
            Type::Struct(Box::default())
        }
        (None, Some(LogicalType::List)) => {
            inner = children(column.get_fields().first()?)?;
            Type::List(Box::default())
        }
        (_, Some(LogicalType::String)) => Type::Utf8(Box::default()),
        (_, Some(LogicalType::Integer(of))) => integer(of.bit_width.into(), of.is_signed),
        (Some(Primitive::BYTE_ARRAY), None) => Type::Binary(Box::default()),
        (Some(Primitive::BOOLEAN), None) => Type::Bool(Box::default()),
        (Some(Primitive::INT64), None) => integer(64, true),
        (Some(Primitive::FLOAT), None) => float(ipc::Precision::Single),
        (Some(Primitive::DOUBLE), None) => float(ipc::Precision::Double),
        _ => return None,
    };
    Some(Field {
        name: Some(column.name().to_owned()),
        nullable: column.is_optional(),
        type_: Some(kind),
        children: Some(inner),
        ..Field::default()
    })
}
