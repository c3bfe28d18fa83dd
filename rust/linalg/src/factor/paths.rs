//! Single entries of the inverse, at a cost that does not grow with the size of the matrix.
//!
//! The forward solve of a unit vector stays on one path of the elimination tree, and an entry of
//! the inverse is the product of two such solves.

use super::Factor;
use crate::vector::{axpy, column};

/// A solve is cut off once all that it carries has decayed below this.
const DECAYED: f64 = 1e-10;

/// The forward solves of all unit vectors. The matrix's inverse should have a diagonal near one.
pub struct InversePaths<'a> {
    factor: &'a Factor,
    starts: Vec<usize>,
    /// Positions in the order of elimination, ascending within each solve.
    positions: Vec<u32>,
    values: Vec<f64>,
}

impl<'a> InversePaths<'a> {
    /// `None` if they would hold more than `most` numbers.
    ///
    /// [`Factor::selected_inverse`] must have run since the last factorisation.
    pub fn new(factor: &'a Factor, most: usize) -> Option<Self> {
        let (plan, head) = (&factor.plan, factor.pivots.len());
        let mut paths = Self { factor, starts: vec![0], positions: Vec::new(), values: Vec::new() };
        let mut carried = vec![0.0; plan.order.len()];
        for &first in &plan.position {
            carried[first] = 1.0;
            let (mut reached, mut largest) = (&[first as u32][..], 1.0);
            while let Some(&j) =
                reached.first().filter(|&&j| (j as usize) < head && largest > DECAYED)
            {
                let value = std::mem::take(&mut carried[j as usize]);
                paths.push(j, value);
                let range = plan.starts[j as usize]..plan.starts[j as usize + 1];
                (reached, largest) = (&plan.rows[range.clone()], 0.0);
                for (&row, weight) in reached.iter().zip(&factor.lower[range]) {
                    carried[row as usize] -= weight * value;
                    largest = carried[row as usize].abs().max(largest);
                }
            }
            for &row in reached {
                paths.push(row, std::mem::take(&mut carried[row as usize]));
            }
            paths.starts.push(paths.values.len());
            if paths.values.len() > most {
                return None;
            }
        }
        Some(paths)
    }

    fn push(&mut self, position: u32, value: f64) {
        if value.abs() > DECAYED {
            self.positions.push(position);
            self.values.push(value);
        }
    }

    /// The mean number of products that an entry takes.
    pub fn mean_length(&self) -> usize {
        self.values.len().div_ceil(self.starts.len())
    }

    fn path(&self, variable: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[variable]..self.starts[variable + 1];
        let positions = self.positions[range.clone()].iter().map(|&position| position as usize);
        positions.zip(self.values[range].iter().copied())
    }

    /// Appends the entries of one column at `rows` to `out`. `scratch` holds a zero for each
    /// variable, and does so again afterwards.
    pub fn read(
        &self,
        variable: usize,
        rows: impl Iterator<Item = usize>,
        scratch: &mut [f64],
        out: &mut Vec<f64>,
    ) {
        let (factor, head) = (self.factor, self.factor.pivots.len());
        for (position, value) in self.path(variable) {
            match position.checked_sub(head) {
                None => scratch[position] = value / factor.pivots[position],
                Some(index) => {
                    axpy(value, column(&factor.tail_inverse, index), &mut scratch[head..])
                }
            }
        }
        out.extend(
            rows.map(|row| self.path(row).map(|(at, value)| value * scratch[at]).sum::<f64>()),
        );
        self.path(variable).for_each(|(position, _)| scratch[position] = 0.0);
        scratch[head..].fill(0.0);
    }
}
