//! A tensor as a list of the places where its values will lie. Operators that only rearrange values
//! rearrange this list, and so cost nothing when the plan runs.

use std::rc::Rc;

/// Larger tensors are better off in ONNX Runtime.
const MAX_CELLS: usize = 1 << 20;
const MAX_AXES: usize = 8;

/// The place of one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub buffer: u32,
    pub offset: u32,
}

#[derive(Clone)]
pub struct View {
    pub shape: Vec<usize>,
    /// In row-major order, and never empty.
    pub cells: Rc<[Cell]>,
}

/// How many values a shape holds, unless it is empty or too large.
pub fn size(shape: &[usize]) -> Option<usize> {
    let size = shape.iter().try_fold(1, |size: usize, &axis| size.checked_mul(axis))?;
    ((1..=MAX_CELLS).contains(&size) && shape.len() <= MAX_AXES).then_some(size)
}

/// An index into `count` things, which ONNX counts from the end if it is negative.
pub fn index(index: i64, count: usize) -> Option<usize> {
    let from_start = if index < 0 { index + count as i64 } else { index };
    usize::try_from(from_start).ok().filter(|&index| index < count)
}

impl View {
    pub fn from_fn(shape: Vec<usize>, cell: impl FnMut(usize) -> Cell) -> Option<Self> {
        Some(Self { cells: (0..size(&shape)?).map(cell).collect(), shape })
    }

    /// The last axis.
    pub fn width(&self) -> usize {
        self.shape.last().copied().unwrap_or(1)
    }

    fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// A view with these axes, each given as its size and its stride in this view.
    fn strided(&self, axes: &[(usize, usize)]) -> Option<Self> {
        Self::from_fn(axes.iter().map(|&(size, _)| size).collect(), |position| {
            let walk = |(rest, at), &(size, stride)| (rest / size, at + rest % size * stride);
            self.cells[axes.iter().rev().fold((position, 0), walk).1]
        })
    }

    /// One axis may be -1, and takes what is left.
    pub fn reshape(&self, shape: &[i64]) -> Option<Self> {
        let given = |&size: &i64| if size == -1 { Some(1) } else { size.try_into().ok() };
        let mut sizes: Vec<usize> = shape.iter().map(given).collect::<Option<_>>()?;
        if let Some(open) = shape.iter().position(|&size| size == -1) {
            sizes[open] = self.cells.len() / size(&sizes)?;
        }
        (size(&sizes)? == self.cells.len()).then(|| Self { shape: sizes, ..self.clone() })
    }

    pub fn transpose(&self, order: &[i64]) -> Option<Self> {
        let rank = self.shape.len();
        (order.len() == rank && (0..rank as i64).all(|axis| order.contains(&axis))).then_some(())?;
        let axis = |&axis: &i64| (self.shape[axis as usize], self.stride(axis as usize));
        self.strided(&order.iter().map(axis).collect::<Vec<_>>())
    }

    /// Repeated along its missing axes, and those of size 1, until it fits `other`.
    pub fn broadcast(&self, other: &[usize]) -> Option<Self> {
        let axis = |from_end: usize| {
            let own = self.shape.len().checked_sub(from_end).filter(|&axis| self.shape[axis] > 1);
            let wanted = other.len().checked_sub(from_end).map_or(1, |axis| other[axis]);
            let Some(axis) = own else { return Some((wanted, 0)) };
            [1, self.shape[axis]].contains(&wanted).then(|| (self.shape[axis], self.stride(axis)))
        };
        let rank = self.shape.len().max(other.len());
        self.strided(&(1..=rank).rev().map(axis).collect::<Option<Vec<_>>>()?)
    }

    /// These `indices`, which must be in range, along one axis.
    pub fn pick(&self, axis: usize, indices: &[usize]) -> Option<Self> {
        let (stride, mut shape) = (self.stride(axis), self.shape.clone());
        shape[axis] = indices.len();
        Self::from_fn(shape, |position| {
            let (outer, along) =
                (position / stride / indices.len(), position / stride % indices.len());
            self.cells[(outer * self.shape[axis] + indices[along]) * stride + position % stride]
        })
    }

    pub fn concat(parts: &[Self], axis: i64) -> Option<Self> {
        let mut shape = parts.first()?.shape.clone();
        let axis = index(axis, shape.len())?;
        let fits = |part: &Self| {
            let mut pairs = part.shape.iter().zip(&shape).enumerate();
            part.shape.len() == shape.len() && pairs.all(|(at, (a, b))| a == b || at == axis)
        };
        parts.iter().all(fits).then_some(())?;
        shape[axis] = parts.iter().map(|part| part.shape[axis]).sum();
        let mut cells = Vec::with_capacity(size(&shape)?);
        for outer in 0..shape[..axis].iter().product() {
            for part in parts {
                let length = part.shape[axis] * part.stride(axis);
                cells.extend_from_slice(&part.cells[outer * length..][..length]);
            }
        }
        Some(Self { shape, cells: cells.into() })
    }
}
