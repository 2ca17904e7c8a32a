//! Prices in XML: ENTSO-E's document, or any list of records such as OTE's.

use std::collections::BTreeMap;

use roxmltree::{Document, Node, ParsingOptions};

use super::{Found, entsoe, table};
use crate::error::{Read, ReadError};
use crate::table::grid::Grid;
use crate::{Hints, Table};

const MAX_DEPTH: usize = 32;

/// The parser recurses, so the depth is checked before it runs. Comments and the like only count against it.
fn is_too_deep(text: &str) -> bool {
    let mut depth = 0_usize;
    text.split('<').skip(1).any(|tag| {
        let empty = tag
            .split_once('>')
            .is_some_and(|(inside, _)| inside.ends_with('/') && !inside.contains(['"', '\'']));
        let commented = tag.starts_with("!--") || tag.starts_with("![");
        depth = if tag.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!empty && !tag.starts_with(['?', '!']))
        };
        depth > MAX_DEPTH || (commented && !tag.contains("-->") && !tag.contains("]]>"))
    })
}

/// An element's attributes and the texts of its children, by their names.
fn fields<'a>(record: Node<'a, 'a>) -> Vec<(&'a str, &'a str)> {
    let attributes = record.attributes().map(|it| (it.name(), it.value()));
    let leaves = record
        .children()
        .filter(|it| it.is_element() && it.first_element_child().is_none());
    attributes
        .chain(leaves.map(|it| (it.tag_name().name(), it.text().unwrap_or("").trim())))
        .collect()
}

/// A row for each of the most numerous elements that have several fields.
fn records(document: &Document) -> Read<Grid> {
    let mut by_name = BTreeMap::<&str, Vec<_>>::new();
    for node in document.descendants().filter(Node::is_element) {
        let fields = fields(node);
        if fields.len() > 1 {
            by_name
                .entry(node.tag_name().name())
                .or_default()
                .push(fields);
        }
    }
    let records = by_name.into_values().max_by_key(Vec::len);
    Grid::of_records(&records.ok_or_else(|| ReadError::new("there are no prices"))?)
}

pub(super) fn read(text: &str, hints: &Hints) -> Read<Found> {
    if is_too_deep(text) {
        return Err(ReadError::new(format!(
            "this XML nests deeper than {MAX_DEPTH} elements, or hides some in a comment"
        )));
    }
    let document = Document::parse_with_options(text, ParsingOptions::default());
    let document = document.map_err(|error| {
        ReadError::at(
            error.pos().row as usize,
            format!("this is not well-formed XML: {error}"),
        )
    })?;
    let root = document.root_element();
    if root.tag_name().name().ends_with("MarketDocument")
        || root
            .children()
            .any(|it| it.tag_name().name() == "TimeSeries")
    {
        return entsoe::read(root, hints);
    }
    table::read(Table::of_grid(records(&document)?)?, hints)
}
