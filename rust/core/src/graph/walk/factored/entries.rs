//! The entries of `W` that a layout asks for.

use super::super::fit::Reader;
use super::super::layout::Layout;
use super::Factored;
use crate::linalg::{InversePaths, PANEL_WIDTH};
use crate::runtime::Control;
use rayon::prelude::*;

/// The panels are dealt to about this many tasks.
const TASKS: usize = 8;
/// With longer paths than this on average, the whole inverse is streamed.
const LONGEST_PATHS: usize = 300;

pub(super) fn reader<'a>(
    graph: &Factored,
    layout: &'a Layout,
    control: &Control,
    work: &mut u64,
) -> Option<Reader<'a>> {
    let size = layout.size();
    // Each variable's column supplies a row to every circle that it is in.
    let (mut circles, mut lengths) = (vec![Vec::new(); size], vec![0; size]);
    let mut row_starts = vec![0; layout.variables.len()];
    for i in 0..size {
        for (slot, &member) in layout.slots_of(i).zip(layout.circle(i)) {
            circles[member as usize].push(i);
            row_starts[slot] = lengths[member as usize];
            lengths[member as usize] += layout.slots_of(i).len();
        }
    }
    let (factor, count) = (graph.factor(), lengths.iter().sum::<usize>());
    let longest = LONGEST_PATHS.min(graph.streaming_work() as usize / count);
    let paths = InversePaths::new(factor, longest * size);
    *work += match &paths {
        Some(paths) => (paths.mean_length() * (count / 2 + 40 * size)) as u64,
        None => graph.streaming_work(),
    };
    let rows = |member: usize| {
        let partners = circles[member].iter().flat_map(|&i| &layout.variables[layout.slots_of(i)]);
        partners.map(|&j| j as usize)
    };
    let mut columns: Vec<Vec<f64>> = lengths.into_iter().map(Vec::with_capacity).collect();
    let read = |scratch: &mut Vec<f64>, (panel, columns): (usize, &mut [Vec<f64>])| {
        let members = (panel * PANEL_WIDTH..).zip(columns);
        if let Some(paths) = &paths {
            members.for_each(|(member, values)| paths.read(member, rows(member), scratch, values));
        } else {
            let inverse = scratch.as_chunks_mut().0;
            factor.inverse_panel(panel * PANEL_WIDTH, inverse);
            for (member, values) in members {
                values.extend(rows(member).map(|j| inverse[j][member % PANEL_WIDTH]));
            }
        }
        (!control.should_stop()).then_some(())
    };
    let share = size.div_ceil(TASKS * PANEL_WIDTH);
    let panels = columns.par_chunks_mut(PANEL_WIDTH).enumerate().with_min_len(share);
    let width = if paths.is_some() { 1 } else { PANEL_WIDTH };
    panels.try_for_each_init(|| vec![0.0; width * size], read)?;
    Some(Box::new(move |i, stride, out| {
        let slots = layout.slots_of(i);
        let rows = layout.circle(i).iter().zip(&row_starts[slots.clone()]);
        for ((&member, &start), row) in rows.zip(out.chunks_mut(stride)) {
            row[..slots.len()].copy_from_slice(&columns[member as usize][start..][..slots.len()]);
        }
    }))
}
