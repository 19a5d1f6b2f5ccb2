//! Symbolic derivatives, by the chain rule in forward order.

use super::graph::{Binary, Graph, Id, Leaf, Node, ONE, Unary, ZERO};

impl Graph {
    /// The derivatives of `roots` when `leaf` changes at the rate `scale`.
    pub fn derivatives(&mut self, roots: &[Id], leaf: Leaf, scale: Id) -> Vec<Id> {
        let mut slopes = vec![ZERO; self.nodes.len()];
        for id in self.reachable(roots) {
            slopes[id] = match self.nodes[id] {
                Node::Leaf(found) if found == leaf => scale,
                Node::Unary(operation, a) if slopes[a] != ZERO => {
                    self.unary_slope(operation, id, a, slopes[a])
                }
                Node::Binary(operation, a, b) if slopes[a] != ZERO || slopes[b] != ZERO => {
                    self.binary_slope(operation, id, [a, b], [slopes[a], slopes[b]])
                }
                _ => ZERO,
            };
        }
        roots.iter().map(|&root| slopes[root]).collect()
    }

    /// How fast `root` changes along a solution: ∂/∂t + Σ rateᵢ·∂/∂yᵢ.
    pub fn rate_of_change(&mut self, root: Id, rates: &[Id]) -> Id {
        self.leaves(&[root]).into_iter().fold(ZERO, |sum, leaf| {
            let speed = match leaf {
                Leaf::Time => ONE,
                Leaf::State(state) => rates[state],
                _ => return sum,
            };
            let slope = self.derivatives(&[root], leaf, ONE)[0];
            let term = self.multiply(slope, speed);
            self.add(sum, term)
        })
    }

    /// dy for y = operation(a).
    fn unary_slope(&mut self, operation: Unary, y: Id, a: Id, da: Id) -> Id {
        let factor = match operation {
            Unary::Negate => return self.negate(da),
            Unary::Step => ZERO,
            Unary::Reciprocal => {
                let square = self.multiply(y, y);
                self.negate(square)
            }
            Unary::Exp => y,
            Unary::Ln => self.unary(Unary::Reciprocal, a),
            Unary::Sqrt => {
                let twice = self.scale(2.0, y);
                let slope = self.unary(Unary::Reciprocal, twice);
                self.binary(Binary::Unless0, a, slope)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.negate(sine)
            }
            Unary::Tanh => {
                let square = self.multiply(y, y);
                self.subtract(ONE, square)
            }
            Unary::Atan => {
                let square = self.multiply(a, a);
                let sum = self.add(ONE, square);
                self.unary(Unary::Reciprocal, sum)
            }
            Unary::Abs => {
                let step = self.unary(Unary::Step, a);
                let twice = self.scale(2.0, step);
                self.subtract(twice, ONE)
            }
        };
        self.multiply(factor, da)
    }

    /// dy for y = operation(a, b).
    fn binary_slope(&mut self, operation: Binary, y: Id, [a, b]: [Id; 2], [da, db]: [Id; 2]) -> Id {
        let (by_a, by_b) = match operation {
            Binary::Add | Binary::Subtract => return self.binary(operation, da, db),
            Binary::Unless0 => return self.binary(operation, a, db),
            Binary::Multiply => (b, a),
            Binary::Power => {
                let ratio = self.divide(y, a);
                let logarithm = self.unary(Unary::Ln, a);
                let (by_a, by_b) = (self.multiply(b, ratio), self.multiply(y, logarithm));
                (self.binary(Binary::Unless0, a, by_a), self.binary(Binary::Unless0, a, by_b))
            }
            Binary::Min | Binary::Max => {
                let lead = if operation == Binary::Max {
                    self.subtract(a, b)
                } else {
                    self.subtract(b, a)
                };
                let first = self.unary(Unary::Step, lead);
                (first, self.subtract(ONE, first))
            }
        };
        let (left, right) = (self.multiply(by_a, da), self.multiply(by_b, db));
        self.add(left, right)
    }
}
