//! The block-arrow form of the normal equations.
//!
//! Each run has a small square block: first the parameters that only it depends on, then the shared
//! ones that it depends on, and last the residual. So the last column is the gradient.

use crate::RunData;

#[derive(Debug, Clone)]
pub struct Block {
    /// The parameter of each column but the last.
    pub parameters: Vec<usize>,
    /// How many of them are the run's own.
    pub own: usize,
    /// The place of each of the others among the shared parameters, ascending.
    pub places: Vec<usize>,
    /// The model's direction for each column; `None` for a noise parameter or a departure.
    pub directions: Vec<Option<usize>>,
    /// Where the block begins in [`Normal::blocks`].
    pub offset: usize,
}

impl Block {
    pub fn width(&self) -> usize {
        self.parameters.len() + 1
    }

    pub fn column_of(&self, parameter: usize) -> Option<usize> {
        self.parameters.iter().position(|&found| found == parameter)
    }

    pub fn of<'a>(&self, blocks: &'a [f64]) -> &'a [f64] {
        &blocks[self.offset..][..self.width() * self.width()]
    }
}

#[derive(Debug, Clone)]
pub struct Layout {
    pub blocks: Vec<Block>,
    pub shared: Vec<usize>,
    /// Each parameter's place in `shared`, if it has one.
    pub shared_place: Vec<Option<usize>>,
    /// A run that depends on each parameter.
    pub home: Vec<usize>,
    size: usize,
}

impl Layout {
    /// Parameters from `model_parameters` up to `all_parameters` describe noise, and are shared. So are
    /// those in `always_shared`, even if one run alone depends on them.
    pub fn new(
        runs: &[RunData],
        model_parameters: usize,
        all_parameters: usize,
        always_shared: &[usize],
    ) -> Self {
        let (mut users, mut home) = (vec![0; all_parameters], vec![0; all_parameters]);
        for (index, run) in runs.iter().enumerate() {
            for &parameter in run.directions.iter().flatten() {
                users[parameter] += 1;
                home[parameter] = index;
            }
        }
        always_shared.iter().for_each(|&parameter| users[parameter] = 0);
        let shared: Vec<usize> =
            (0..all_parameters).filter(|&parameter| users[parameter] != 1).collect();
        let mut shared_place = vec![None; all_parameters];
        shared
            .iter()
            .enumerate()
            .for_each(|(place, &parameter)| shared_place[parameter] = Some(place));
        let mut size = 0;
        let block = |run: &RunData| {
            let directions = run.directions.iter().enumerate();
            let present = directions.filter_map(|(d, &parameter)| Some((parameter?, Some(d))));
            let mut columns: Vec<_> =
                present.chain((model_parameters..all_parameters).map(|p| (p, None))).collect();
            columns.sort_by_key(|&(parameter, _)| shared_place[parameter]);
            let own = columns.iter().filter(|column| shared_place[column.0].is_none()).count();
            let places = columns.iter().filter_map(|column| shared_place[column.0]).collect();
            let (parameters, directions) = columns.into_iter().unzip();
            let block = Block { parameters, own, places, directions, offset: size };
            size += block.width() * block.width();
            block
        };
        let blocks = runs.iter().map(block).collect();
        Self { blocks, shared, shared_place, home, size }
    }

    /// With further parameters of each run's own, which follow all others, in its first columns.
    pub fn with_own(&self, further: impl Fn(usize) -> std::ops::Range<usize>) -> Self {
        let mut wide = Self { size: 0, ..self.clone() };
        for (run, block) in wide.blocks.iter_mut().enumerate() {
            block.parameters.splice(0..0, further(run));
            block.directions.splice(0..0, further(run).map(|_| None));
            (block.own, block.offset) = (block.own + further(run).len(), wide.size);
            wide.size += block.width() * block.width();
            wide.home.extend(further(run).map(|_| run));
        }
        wide.shared_place.resize(wide.home.len(), None);
        wide
    }
}

/// The cost at a point and its quadratic model: a step δ lowers it by 2gᵀδ − δᵀHδ.
#[derive(Debug, Clone)]
pub struct Normal {
    pub cost: f64,
    /// Σ (residual/sd)², the part of the cost that has a natural size.
    pub squares: f64,
    /// [H g; gᵀ ·] for each run, by rows.
    pub blocks: Vec<f64>,
    pub gradient: Vec<f64>,
    pub diagonal: Vec<f64>,
}

impl Normal {
    pub fn new(layout: &Layout) -> Self {
        let zeros = vec![0.0; layout.home.len()];
        let (blocks, gradient) = (vec![0.0; layout.size], zeros.clone());
        Self { cost: f64::INFINITY, squares: 0.0, blocks, gradient, diagonal: zeros }
    }

    /// Sums the gradient and the diagonal from the blocks.
    pub fn gather(&mut self, layout: &Layout) {
        self.gradient.fill(0.0);
        self.diagonal.fill(0.0);
        for block in &layout.blocks {
            let rows = block.of(&self.blocks).chunks_exact(block.width());
            for (column, (&parameter, row)) in block.parameters.iter().zip(rows).enumerate() {
                self.gradient[parameter] += row[block.width() - 1];
                self.diagonal[parameter] += row[column];
            }
        }
    }

    /// δᵀHδ.
    pub fn curvature(&self, layout: &Layout, step: &[f64]) -> f64 {
        let of_block = |block: &Block| -> f64 {
            let times_step = |row: &[f64]| {
                block.parameters.iter().zip(row).map(|(&p, h)| h * step[p]).sum::<f64>()
            };
            let rows = block.of(&self.blocks).chunks_exact(block.width());
            block.parameters.iter().zip(rows).map(|(&p, row)| step[p] * times_step(row)).sum()
        };
        layout.blocks.iter().map(of_block).sum()
    }
}
