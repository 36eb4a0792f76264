//! The structs and the global variables of a library, from its debugging information.

use super::Lines;
use super::lines::debugging_information;
use addr2line::gimli::{self, AttributeValue, EndianSlice, LittleEndian, Operation, UnitOffset, UnitRef};

/// Of an array, only this many elements are named.
const MOST_ELEMENTS: u64 = 64;
/// Bounds the work on a type that is huge, or that a damaged file nests in itself.
const MOST_TYPES_IN_ONE: usize = 1024;
const DEEPEST: usize = 16;

type Bytes<'a> = EndianSlice<'a, LittleEndian>;
type Entry<'a> = gimli::DebuggingInformationEntry<Bytes<'a>>;

/// A number or a pointer: `(the bytes at offset & mask) >> shift`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scalar {
    /// As C would reach it: `size`, `heap.lists[3]`.
    pub name: String,
    pub offset: u64,
    /// At most eight.
    pub bytes: u64,
    pub mask: u64,
    pub shift: u32,
    pub kind: ScalarKind,
    /// Its position in the innermost array that it is part of.
    pub index: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarKind {
    Unsigned,
    Signed,
    Pointer,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Struct {
    pub size: u64,
    pub fields: Vec<Scalar>,
}

#[derive(Default)]
pub struct Data {
    /// Those that some pointer points to, without those of the system's headers.
    pub structs: Vec<Struct>,
    /// Their offsets are from the library's base.
    pub globals: Vec<Scalar>,
}

/// Takes one variable or struct apart.
struct Flattener<'a, 'file> {
    unit: UnitRef<'a, Bytes<'file>>,
    scalars: Vec<Scalar>,
    types_seen: usize,
    depth: usize,
}

impl Scalar {
    pub fn new(name: &str, offset: u64, bytes: u64, kind: ScalarKind) -> Self {
        Self { name: name.into(), offset, bytes, mask: u64::MAX >> (64 - 8 * bytes), shift: 0, kind, index: None }
    }

    /// Its value, from the bytes that hold it.
    pub fn value_in(&self, word: u64) -> u64 {
        let value = (word & self.mask) >> self.shift;
        let unused_bits = (self.mask >> self.shift).leading_zeros();
        match self.kind {
            ScalarKind::Signed => ((value << unused_bits) as i64 >> unused_bits) as u64,
            ScalarKind::Unsigned | ScalarKind::Pointer => value,
        }
    }
}

impl Lines<'_> {
    pub fn data(&self) -> Data {
        let mut data = Data::default();
        let Some(dwarf) = debugging_information(&self.file) else { return data };
        let mut headers = dwarf.units();
        while let Ok(Some(header)) = headers.next() {
            let Ok(unit) = dwarf.unit(header) else { continue };
            let mut entries = unit.entries();
            while let Ok(Some(entry)) = entries.next_dfs() {
                let mut flattener =
                    Flattener { unit: unit.unit_ref(&dwarf), scalars: Vec::new(), types_seen: 0, depth: 0 };
                if entry.tag() == gimli::DW_TAG_variable {
                    flattener.variable(entry);
                    data.globals.append(&mut flattener.scalars);
                } else if entry.tag() == gimli::DW_TAG_pointer_type
                    && let Some(found) = flattener.own_struct(entry)
                    && !data.structs.contains(&found)
                {
                    data.structs.push(found);
                }
            }
        }
        data
    }
}

fn is_struct(entry: &Entry) -> bool {
    matches!(entry.tag(), gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type | gimli::DW_TAG_union_type)
}

fn number(entry: &Entry, attribute: gimli::DwAt) -> Option<u64> {
    let value = entry.attr_value(attribute)?;
    value.udata_value().or(value.sdata_value().map(|signed| signed as u64))
}

impl<'file> Flattener<'_, 'file> {
    /// The one that a pointer type points to.
    fn own_struct(mut self, pointer: &Entry<'file>) -> Option<Struct> {
        let mut entry = self.follow(pointer, gimli::DW_AT_type)?;
        for _ in 0..DEEPEST {
            if !matches!(entry.tag(), gimli::DW_TAG_typedef | gimli::DW_TAG_const_type | gimli::DW_TAG_volatile_type) {
                break;
            }
            entry = self.follow(&entry, gimli::DW_AT_type)?;
        }
        if !is_struct(&entry) {
            return None;
        }
        let AttributeValue::FileIndex(index) = entry.attr_value(gimli::DW_AT_decl_file)? else { return None };
        let table = self.unit.line_program.as_ref()?.header();
        let file = table.file(index)?;
        for part in [file.directory(table)?, file.path_name()] {
            // The compiler's own are in `<built-in>`.
            if matches!(self.unit.attr_string(part).ok()?.first(), Some(b'/' | b'<')) {
                return None;
            }
        }
        let size = self.add(&entry, "", 0)?;
        Some(Struct { size, fields: self.scalars })
    }

    fn variable(&mut self, entry: &Entry<'file>) -> Option<u64> {
        let location = entry.attr_value(gimli::DW_AT_location)?.exprloc_value()?;
        let address = match location.operations(self.unit.encoding()).next().ok()?? {
            Operation::Address { address } => address,
            Operation::AddressIndex { index } => self.unit.address(index).ok()?,
            _ => return None,
        };
        let declaration = self.follow(entry, gimli::DW_AT_specification);
        let named = declaration.as_ref().unwrap_or(entry);
        let typed = self.follow(entry, gimli::DW_AT_type).or(self.follow(named, gimli::DW_AT_type))?;
        self.add(&typed, &self.name(named)?, address)
    }

    /// Adds what a value of this type holds, and gives its size.
    fn add(&mut self, of_type: &Entry<'file>, name: &str, offset: u64) -> Option<u64> {
        if self.types_seen == MOST_TYPES_IN_ONE || self.depth == DEEPEST {
            return None;
        }
        self.types_seen += 1;
        self.depth += 1;
        let size = self.add_by_tag(of_type, name, offset);
        self.depth -= 1;
        size
    }

    fn add_by_tag(&mut self, of_type: &Entry<'file>, name: &str, offset: u64) -> Option<u64> {
        let size = number(of_type, gimli::DW_AT_byte_size);
        let kind = match of_type.tag() {
            gimli::DW_TAG_pointer_type => ScalarKind::Pointer,
            gimli::DW_TAG_base_type | gimli::DW_TAG_enumeration_type => match of_type.attr_value(gimli::DW_AT_encoding)
            {
                Some(AttributeValue::Encoding(gimli::DW_ATE_signed)) => ScalarKind::Signed,
                _ => ScalarKind::Unsigned,
            },
            gimli::DW_TAG_array_type => return self.array(of_type, name, offset),
            _ if is_struct(of_type) => {
                for member in self.children(of_type.offset())? {
                    self.member(&member, name, offset);
                }
                return size;
            }
            _ => return self.add(&self.follow(of_type, gimli::DW_AT_type)?, name, offset),
        };
        let bytes = size.unwrap_or(self.unit.encoding().address_size.into());
        if (1..=8).contains(&bytes) {
            self.scalars.push(Scalar::new(name, offset, bytes, kind));
        }
        Some(bytes)
    }

    fn array(&mut self, array: &Entry<'file>, name: &str, offset: u64) -> Option<u64> {
        let [bounds] = &self.children(array.offset())?[..] else { return None };
        let last = number(bounds, gimli::DW_AT_upper_bound);
        let length = number(bounds, gimli::DW_AT_count).or(last.map(|last| last.wrapping_add(1)))?;
        let element = self.follow(array, gimli::DW_AT_type)?;
        let mut size = 0u64;
        for index in 0..length.min(MOST_ELEMENTS) {
            let first = self.scalars.len();
            size = self.add(&element, &format!("{name}[{index}]"), offset.checked_add(size.checked_mul(index)?)?)?;
            // Bytes are padding or text.
            if size == 1 {
                self.scalars.truncate(first);
                break;
            }
            for scalar in &mut self.scalars[first..] {
                scalar.index.get_or_insert(index);
            }
        }
        size.checked_mul(length)
    }

    fn member(&mut self, member: &Entry<'file>, outer: &str, base: u64) -> Option<()> {
        let is_data = matches!(member.tag(), gimli::DW_TAG_member | gimli::DW_TAG_inheritance);
        if !is_data || member.has_attr(gimli::DW_AT_declaration) {
            return None;
        }
        let name = match self.name(member) {
            Some(own) if outer.is_empty() => own,
            Some(own) => format!("{outer}.{own}"),
            None => outer.into(),
        };
        let offset = base.checked_add(number(member, gimli::DW_AT_data_member_location).unwrap_or(0))?;
        let size = self.add(&self.follow(member, gimli::DW_AT_type)?, &name, offset)?;

        let bits = number(member, gimli::DW_AT_bit_size).filter(|bits| (1..=64).contains(bits))?;
        let field = self.scalars.pop()?;
        // Before DWARF 4, bits were counted from the most significant one.
        let first_bit = match number(member, gimli::DW_AT_data_bit_offset) {
            Some(first_bit) => first_bit,
            None => size.wrapping_mul(8).wrapping_sub(number(member, gimli::DW_AT_bit_offset)?).checked_sub(bits)?,
        };
        let shift = (first_bit % 8) as u32;
        let bytes = Some((first_bit % 8 + bits).div_ceil(8)).filter(|bytes| *bytes <= 8)?;
        let mask = u64::MAX >> (64 - bits) << shift;
        self.scalars.push(Scalar { offset: offset.checked_add(first_bit / 8)?, bytes, mask, shift, ..field });
        Some(())
    }

    fn children(&self, parent: UnitOffset) -> Option<Vec<Entry<'file>>> {
        let mut cursor = self.unit.entries_at_offset(parent).ok()?;
        let depth = cursor.next_dfs().ok()??.depth();
        let mut children = Vec::new();
        while let Ok(Some(entry)) = cursor.next_dfs()
            && entry.depth() > depth
        {
            if entry.depth() == depth + 1 {
                children.push(entry.clone());
            }
        }
        Some(children)
    }

    fn follow(&self, entry: &Entry<'file>, attribute: gimli::DwAt) -> Option<Entry<'file>> {
        let AttributeValue::UnitRef(offset) = entry.attr_value(attribute)? else { return None };
        self.unit.entry(offset).ok()
    }

    fn name(&self, entry: &Entry<'file>) -> Option<String> {
        let name = self.unit.attr_string(entry.attr_value(gimli::DW_AT_name)?).ok()?;
        Some(name.to_string_lossy().into_owned())
    }
}
