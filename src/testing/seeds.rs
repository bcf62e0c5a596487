//! Runs seeded stories.

/// Runs as many seeds as `variable` says, on all cores, and fails if any does. Gives their number and their results.
pub fn run_seeds<T: Send>(
    variable: &str,
    default: u64,
    run: impl Fn(u64) -> Result<T, String> + Sync,
) -> (u64, Vec<T>) {
    let number = |name, default| std::env::var(name).map_or(default, |number| number.parse().unwrap());
    let (first, count) = (number("FIRST_STORY", 0), number(variable, default));
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let share = &|thread| {
        let seeds = (first..first + count).skip(thread).step_by(threads);
        seeds.map(|seed| run(seed).map_err(|fault| format!("seed {seed}: {fault}"))).collect::<Vec<_>>()
    };
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let running: Vec<_> = (0..threads).map(|thread| scope.spawn(move || share(thread))).collect();
        running.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    let faults: Vec<&str> = outcomes.iter().filter_map(|outcome| Some(outcome.as_ref().err()?.as_str())).collect();
    assert!(
        faults.is_empty(),
        "{} of {count} stories failed:\n{}",
        faults.len(),
        faults[..faults.len().min(30)].join("\n")
    );
    (count, outcomes.into_iter().flatten().collect())
}
