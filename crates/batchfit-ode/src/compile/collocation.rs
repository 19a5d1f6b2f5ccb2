//! Orthogonal collocation in a sphere (the method of Villadsen and Stewart).
//!
//! A profile is a polynomial in u = (r/R)², so it is symmetric at the centre, and
//! R²∇²s = 4u·s″ + 6s′. The n interior points are the positive roots of the Legendre polynomial of
//! degree 2n + 1. Their quadrature integrates ∇²s exactly, so the scheme conserves mass.

pub struct Collocation {
    /// u at the interior points, then 1 for the surface.
    nodes: Vec<f64>,
    /// The volume mean from the interior points.
    pub mean: Vec<f64>,
    /// R²∇² at each interior point, from all points.
    pub laplacian: Vec<Vec<f64>>,
    /// R·∂/∂r at the surface, from all points.
    pub gradient: Vec<f64>,
}

impl Collocation {
    pub fn new(points: usize) -> Self {
        let (mut nodes, mut mean) = (Vec::new(), Vec::new());
        for index in (0..points).rev() {
            let (x, weight) = legendre_root(2 * points + 1, index);
            nodes.push(x * x);
            mean.push(3.0 * weight * x * x);
        }
        nodes.push(1.0);
        let first = differentiation(&nodes);
        let all = || 0..=points;
        let second = |i: usize, j: usize| all().map(|k| first[i][k] * first[k][j]).sum::<f64>();
        let row =
            |i: usize| all().map(|j| 4.0 * nodes[i] * second(i, j) + 6.0 * first[i][j]).collect();
        let laplacian = (0..points).map(row).collect();
        let gradient = first[points].iter().map(|slope| 2.0 * slope).collect();
        Self { nodes, mean, laplacian, gradient }
    }

    /// The Lagrange weights of all points at the relative radius `r`.
    pub fn interpolation(&self, r: f64) -> Vec<f64> {
        let weight = |&own: &f64| {
            let others = self.nodes.iter().filter(|&&node| node != own);
            others.map(|node| (r * r - node) / (own - node)).product()
        };
        self.nodes.iter().map(weight).collect()
    }
}

/// The root with this rank from the top, and its Gauss weight, by Newton's method.
fn legendre_root(degree: usize, rank: usize) -> (f64, f64) {
    let n = degree as f64;
    let mut x = (std::f64::consts::PI * (rank as f64 + 0.75) / (n + 0.5)).cos();
    let mut slope = 0.0;
    for _ in 0..8 {
        let (mut previous, mut value) = (1.0, x);
        for k in (2..=degree).map(|k| k as f64) {
            (previous, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * previous) / k);
        }
        slope = n * (x * value - previous) / (x * x - 1.0);
        x -= value / slope;
    }
    (x, 2.0 / ((1.0 - x * x) * slope * slope))
}

/// d/du at each node from the values at all, in barycentric form.
fn differentiation(nodes: &[f64]) -> Vec<Vec<f64>> {
    let product = |own: f64| {
        nodes.iter().filter(|&&node| node != own).map(|node| own - node).product::<f64>()
    };
    let row = |(i, &own): (usize, &f64)| {
        let entry = |&node: &f64| {
            if node == own { 0.0 } else { product(own) / product(node) / (own - node) }
        };
        let mut row: Vec<f64> = nodes.iter().map(entry).collect();
        row[i] = -row.iter().sum::<f64>();
        row
    };
    nodes.iter().enumerate().map(row).collect()
}
