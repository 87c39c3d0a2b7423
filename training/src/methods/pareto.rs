//! JEPOO's Pareto modulated loss with loss weight regularisation (Wei et al., 2023, section 4.2).

use crate::loss::Loss;

const TASKS: usize = 3;

/// The convex combination of the tasks' gradients with the smallest norm: a step along it raises no
/// task's loss. `gradients` holds one gradient per task for each parameter tensor. Only tensors
/// that all tasks share count, and the result is `None` if there are none.
pub fn solve(gradients: &[[Vec<f32>; TASKS]]) -> Option<[f32; TASKS]> {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(&a, &b)| f64::from(a * b)).sum::<f64>();
    let is_shared = |tasks: &[Vec<f32>]| tasks.iter().all(|task| dot(task, task) > 0.0);
    let shared: Vec<_> = gradients.iter().filter(|tasks| is_shared(tasks.as_slice())).collect();
    shared.first()?;
    let overlap =
        |a: usize, b: usize| shared.iter().map(|tasks| dot(&tasks[a], &tasks[b])).sum::<f64>();
    let gram: [[f64; TASKS]; TASKS] =
        std::array::from_fn(|a| std::array::from_fn(|b| overlap(a, b)));
    // Coordinate descent on pairs of tasks, for which the best step has a closed form.
    let mut weights = [1.0 / TASKS as f64; TASKS];
    for round in 0..300 {
        let (a, b) = (round % TASKS, (round + 1) % TASKS);
        let slope: f64 =
            (0..TASKS).map(|task| weights[task] * (gram[b][task] - gram[a][task])).sum();
        let curvature = gram[a][a] + gram[b][b] - 2.0 * gram[a][b];
        let traded = (slope / curvature.max(1e-30)).clamp(-weights[a], weights[b]);
        weights[a] += traded;
        weights[b] -= traded;
    }
    Some(weights.map(|weight| weight as f32))
}

/// Equations 2 to 4, with the Euclidean distance, as a loss on the modulated `weights`.
pub fn total(weights: &[f32], losses: [f32; TASKS], lambda: f32) -> Loss {
    let excess: Vec<f32> = weights.iter().map(|weight| TASKS as f32 * weight - 1.0).collect();
    let distance = excess.iter().map(|excess| excess * excess).sum::<f32>().sqrt();
    let tasks: f32 = weights.iter().zip(losses).map(|(weight, loss)| weight * loss).sum();
    let gradient =
        |(loss, excess): (f32, f32)| loss + lambda * TASKS as f32 * excess / distance.max(1e-9);
    let gradients = losses.into_iter().zip(excess).map(gradient).collect();
    Loss { value: tasks + lambda * distance, gradients }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::loss::assert_gradients_of;

    fn assert_solution(gradients: &[[Vec<f32>; 3]], wanted: [f32; 3]) {
        let found = solve(gradients).unwrap();
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-4), "{found:?}");
    }

    #[test]
    fn perpendicular_gradients_are_weighted_by_their_inverse_squares() {
        let shared = [vec![1.0, 0.0, 0.0], vec![0.0, 2.0, 0.0], vec![0.0, 0.0, 2.0]];
        let own = [vec![9.0], vec![0.0], vec![0.0]];
        assert_solution(&[shared, own.clone()], [2.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0]);
        assert_eq!(solve(&[own]), None);
    }

    #[test]
    fn a_task_that_the_others_already_serve_gets_no_weight() {
        assert_solution(&[[vec![1.0, 0.0], vec![0.0, 1.0], vec![3.0, 3.0]]], [0.5, 0.5, 0.0]);
    }

    #[test]
    fn the_total_follows_its_equations() {
        let (weights, losses) = ([0.5, 0.25, 0.25], [1.0, 2.0, 4.0]);
        // Three times the weights, less one, is (0.5, -0.25, -0.25).
        let wanted = 2.0 + 0.04 * 0.375f32.sqrt();
        assert!((total(&weights, losses, 0.04).value - wanted).abs() < 1e-6);
        assert_gradients_of(&weights, |weights| total(weights, losses, 2.0));
    }
}
