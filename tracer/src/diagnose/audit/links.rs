//! Checks the pointers between blocks, and the globals that point to blocks.

use super::layout::Style;
use super::shadow::Spot;
use super::survey::{Check, Class, Survey};
use crate::elf::ScalarKind;
use crate::results::{Flaw, Target};

/// What a pointer points to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pointee {
    Null,
    /// Its position in the survey.
    Block(usize),
    /// Such as a global that stands for the list, or a part of the heap that was not walked.
    Unjudged,
    Bad(Target),
}

impl<'a> Survey<'a, '_> {
    pub fn check_links(&mut self) {
        let links = &self.known.layout.links;
        let blocks = self.blocks.clone();
        // For each link, what it points to in each block.
        let mut pointees = Vec::new();
        for link in links {
            pointees
                .push(Vec::from_iter(blocks.iter().map(|block| self.pointee(self.shadow.value(block.record, link)))));
        }
        let heads = self.check_globals();
        for (link, field) in links.iter().enumerate() {
            for (index, block) in blocks.iter().enumerate() {
                let spot = Spot { base: block.record, field };
                self.check_pointer(Check::Link(link, block.class), spot, pointees[link][index]);
                let Pointee::Block(other) = pointees[link][index] else { continue };
                for (back, back_field) in links.iter().enumerate().filter(|(back, _)| *back != link) {
                    let mut flaw = None;
                    if pointees[back][other] != Pointee::Block(index) {
                        flaw = Some(Flaw::Unmirrored { link: field.name.clone(), back: back_field.name.clone() });
                    }
                    let spots = [Spot { base: blocks[other].record, field: back_field }, spot];
                    self.note(Check::Mirror(link, back, block.class), flaw, &spots);
                }
            }
            self.check_lists(link, &heads, &pointees[link]);
        }
    }

    /// A link may name a block by its header, its payload or anything between.
    pub fn pointee(&self, pointer: Option<u64>) -> Pointee {
        let shadow = self.shadow;
        let Some(address) = pointer else { return Pointee::Bad(Target::Unset) };
        let has_headers = matches!(self.known.layout.style, Style::Headers { .. });
        let below = self.positions.range(..=address).next_back().map(|(_, index)| (*index, &self.blocks[*index]));
        if address == 0 {
            Pointee::Null
        } else if let Some((index, block)) = below
            && (block.record == address || (has_headers && address <= block.payload))
        {
            Pointee::Block(index)
        } else if shadow.is_released(address) {
            Pointee::Bad(Target::Released)
        } else if has_headers && below.is_some_and(|(_, block)| address < block.end.min(shadow.heap.end)) {
            Pointee::Bad(Target::InsideBlock)
        } else if shadow.room_at(address).is_some()
            || shadow.node_at(address).is_some()
            || address == shadow.heap.end
            || shadow.is_global(address)
        {
            Pointee::Unjudged
        } else {
            Pointee::Bad(Target::Wild)
        }
    }

    fn check_pointer(&mut self, check: Check, spot: Spot<'a>, pointee: Pointee) {
        let Pointee::Bad(target) = pointee else { return self.held.push(check) };
        let mut spots = vec![spot];
        // The block that has absorbed the one that is named.
        if target == Target::InsideBlock
            && let Some(pointer) = self.shadow.value(spot.base, spot.field)
            && let Some((&base, _)) = self.positions.range(..=pointer).next_back()
            && let Some(field) = self.known.layout.size()
        {
            spots.push(Spot { base, field });
        }
        self.note(check, Some(Flaw::Dangling { link: spot.field.name.clone(), target }), &spots);
    }

    /// Gives the blocks that they point to.
    fn check_globals(&mut self) -> Vec<usize> {
        let shadow = self.shadow;
        let base = shadow.rerun.library_base;
        let last = self.blocks.iter().rposition(|block| block.class != Class::Mapped);
        let mut heads = Vec::new();
        for (global, field) in self.known.globals.iter().enumerate() {
            if field.kind != ScalarKind::Pointer || !shadow.anchors.contains(&base.wrapping_add(field.offset)) {
                continue;
            }
            let spot = Spot { base, field };
            let pointee = self.pointee(shadow.value(base, field));
            self.check_pointer(Check::Global(global), spot, pointee);
            if let Pointee::Block(index) = pointee {
                heads.push(index);
            }
            // With one block, any pointer to it would pass for both.
            if let Some(last @ 1..) = last
                && field.index.is_none()
            {
                let name = || field.name.clone();
                let not_first = (pointee != Pointee::Block(0)).then(|| Flaw::NotFirst { name: name() });
                self.note(Check::First(global), not_first, &[spot]);
                let not_last = (pointee != Pointee::Block(last)).then(|| Flaw::NotLast { name: name() });
                self.note(Check::Last(global), not_last, &[spot]);
            }
        }
        heads
    }

    /// Follows one link from each of the heads.
    fn check_lists(&mut self, link: usize, heads: &[usize], pointees: &[Pointee]) {
        let field = &self.known.layout.links[link];
        let blocks = self.blocks.clone();
        let spot = |index: usize| Spot { base: blocks[index].record, field };
        // For each block, the list that reached it and the block before it there.
        let mut reached = vec![None; blocks.len()];
        for (list, &head) in heads.iter().enumerate() {
            let mut index = head;
            reached[head].get_or_insert((list, None));
            let mut circle = None;
            while let Pointee::Block(next) = pointees[index] {
                if let Some((by, _)) = reached[next] {
                    circle = (by == list).then(|| Flaw::Circle { link: field.name.clone() });
                    break;
                }
                reached[next] = Some((list, Some(index)));
                index = next;
            }
            self.note(Check::NoCircle(link), circle, &[spot(index)]);
        }
        // Nodes are found by their lists.
        if !matches!(self.known.layout.style, Style::Headers { .. }) {
            return;
        }
        for (index, block) in blocks.iter().enumerate() {
            let unlisted = reached[index].is_none().then(|| Flaw::Unlisted { link: field.name.clone() });
            self.note(Check::Listed(link, block.class), unlisted, &[spot(index)]);
            if let Some(live) = self.shadow.live.get(&block.payload) {
                let before = reached[index].map(|(_, before)| before.unwrap_or(index));
                let listed = before.map(|_| Flaw::ListedAsFree { maker: live.maker });
                self.note(Check::Unlisted(link), listed, &[spot(before.unwrap_or(index))]);
            }
        }
    }
}
