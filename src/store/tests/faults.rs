//! Disks that fail, files that are damaged or newer, and bridges that share a folder.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rusqlite::Connection;
use tempfile::tempdir;

use super::*;
use crate::store::pending::MAX_PENDING;
use crate::testing::ms;
use crate::ups::Gap;

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> =
        fs::read_dir(folder).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Leaves a file with these events, all of it in the main file.
fn fill(folder: &Path, events: impl IntoIterator<Item = String>) -> PathBuf {
    let mut run = Run::of_hall(folder);
    run.add_state();
    events.into_iter().for_each(|text| run.add_event(&text));
    run.run(secs(1));
    run.worker.close(run.now);
    folder.join("upsbridge.db")
}

#[test]
fn an_event_is_on_the_disk_within_a_second_and_the_files_are_private() {
    let root = tempdir().unwrap();
    let folder = root.path().join("a/b");
    let mut run = Run::of_hall(&folder);
    for count in 1..=20 {
        run.add_event("x");
        run.run(ms(if count % 2 == 0 { 900 } else { 1 }));
        assert!(on_disk(&folder.join("upsbridge.db")).len() >= count / 2 * 2);
    }
    assert_eq!(names(&folder), ["upsbridge.db", "upsbridge.db-shm", "upsbridge.db-wal", "upsbridge.lock"]);
    for path in names(&folder).iter().map(|name| folder.join(name)).chain([folder.clone()]) {
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
}

#[test]
fn the_gap_is_measured_by_the_boot_clock_and_the_state_is_only_for_the_same_ups() {
    let folder = tempdir().unwrap();
    fill(folder.path(), ["old".into()]);
    for (keys, boot_id, uptime, gap, is_same) in [
        ("", Some("first"), 107, Gap::SameBoot(secs(7)), true),
        ("", Some("second"), 107, Gap::Reboot { uptime: secs(107) }, true),
        ("", Some("first"), 99, Gap::Reboot { uptime: secs(99) }, true),
        ("", None, 107, Gap::Reboot { uptime: secs(0) }, true),
        ("unit: 2", Some("first"), 107, Gap::SameBoot(secs(7)), false),
        ("device: /dev/other", Some("first"), 107, Gap::SameBoot(secs(7)), false),
    ] {
        let mut run = Run::start(folder.path(), None, vec![ups(&format!("id: hall, {keys}"))]);
        run.boot = BootTime { id: boot_id.map(Into::into), uptime: secs(uptime) };
        let Memory { earlier_run, events, .. } = run.recall();
        assert_eq!(earlier_run.map(|earlier| (earlier.gap, earlier.is_same_ups)), Some((gap, is_same)), "{keys}");
        assert_eq!(events, ["old".into()]);
    }
}

#[test]
fn without_a_disk_the_history_stays_in_memory_and_is_written_when_the_disk_comes() {
    let root = tempdir().unwrap();
    let (mount, disk) = (root.path().join("mount"), root.path().join("disk"));
    fill(&disk, ["old".into()]);
    fs::write(&mount, "not a folder").unwrap();
    let mut run = Run::of_hall(&mount);
    let mut answers = run.store.recall(run.upss[0].clone());
    run.add_event("new");
    run.run(secs(60));
    assert!(answers.try_recv().unwrap().earlier_run.is_none());
    assert!(run.store.health().problem.unwrap().contains("state_dir"));
    assert_eq!(run.events(), ["new"]);

    run.add_state();
    fs::remove_file(&mount).unwrap();
    fs::rename(&disk, &mount).unwrap();
    run.run(secs(3));
    assert_eq!(run.store.health().problem, None);
    assert!(matches!(answers.try_recv().unwrap().earlier_run.unwrap().gap, Gap::SameBoot(gap) if gap >= secs(60)));
    let mut stored = on_disk(&mount.join("upsbridge.db"));
    stored.sort();
    assert_eq!(stored, ["new", "old"]);
}

#[test]
fn a_write_that_fails_is_repeated_and_only_the_oldest_records_are_dropped() {
    let folder = tempdir().unwrap();
    let mut run = Run::of_hall(folder.path());
    run.add_event("first");
    run.run(secs(1));
    let other = Connection::open(folder.path().join("upsbridge.db")).unwrap();
    other
        .execute_batch("CREATE TRIGGER full BEFORE INSERT ON entries BEGIN SELECT raise(ABORT, 'no room'); END")
        .unwrap();
    (0..MAX_PENDING + 3).for_each(|number| run.add_event(&number.to_string()));
    run.run(secs(10));
    let health = run.store.health();
    assert_eq!((health.problem.unwrap().contains("no room"), health.dropped), (true, 3));
    assert_eq!(run.events()[..2], ["first", "3"]);

    other.execute_batch("DROP TRIGGER full").unwrap();
    run.run(secs(3));
    assert!(run.store.health().problem.is_none() && run.store.0.lock().pending.is_empty());
    assert_eq!(other.query_row("SELECT count(*) FROM entries", [], |row| row.get(0)), Ok(MAX_PENDING as i64 + 1));
}

#[test]
fn the_next_run_knows_whether_the_last_one_went_on_after_it_could_no_longer_save() {
    for is_mended_in_time in [false, true] {
        let folder = tempdir().unwrap();
        let other = Connection::open(fill(folder.path(), [])).unwrap();
        let mut run = Run::of_hall(folder.path());
        assert!(!run.recall().earlier_run.unwrap().may_be_stale);
        other.execute_batch("CREATE TRIGGER full BEFORE INSERT ON states BEGIN SELECT raise(ABORT, ''); END").unwrap();
        run.add_state();
        run.run(secs(5));
        other.execute_batch("DROP TRIGGER full").unwrap();
        if is_mended_in_time {
            run.run(secs(5));
        }
        drop(run);
        // A run that dies before it has saved its own state changes nothing.
        for _ in 0..2 {
            assert_eq!(Run::of_hall(folder.path()).recall().earlier_run.unwrap().may_be_stale, !is_mended_in_time);
        }
    }
}

/// The thread that checks the file at the start has a connection of its own, and a third reference to the store.
fn wait_for_check(run: &Run) {
    while Arc::strong_count(&run.store.0) > 2 {
        std::thread::yield_now();
    }
}

#[test]
fn a_write_ahead_log_that_is_deleted_loses_nothing() {
    let folder = tempdir().unwrap();
    let mut run = Run::of_hall(folder.path());
    run.add_event("before");
    run.run(secs(1));
    wait_for_check(&run);
    fs::remove_file(folder.path().join("upsbridge.db-wal")).unwrap();
    run.add_event("after");
    run.run(secs(5));
    drop(run);
    assert_eq!(on_disk(&folder.path().join("upsbridge.db")), ["before", "after"]);
}

#[test]
fn a_folder_that_is_deleted_is_made_again() {
    let root = tempdir().unwrap();
    let folder = root.path().join("state");
    let mut run = Run::of_hall(&folder);
    run.run(secs(1));
    wait_for_check(&run);
    fs::remove_dir_all(&folder).unwrap();
    run.add_event("after");
    run.run(secs(1));
    assert_eq!(on_disk(&folder.join("upsbridge.db")), ["after"]);
}

#[test]
fn a_damaged_file_is_set_aside_whole_and_a_new_one_is_started() {
    let damages: [fn(&Path); 5] = [
        |file| fs::write(file, "hello, this is no database at all").unwrap(),
        |file| fs::File::options().write(true).open(file).unwrap().set_len(9000).unwrap(),
        |file| Connection::open(file).unwrap().execute_batch("DROP TABLE samples").unwrap(),
        |file| Connection::open(file).unwrap().execute_batch("PRAGMA application_id = 1").unwrap(),
        // No query reads these pages, so only the check of the whole file finds them.
        |file| {
            std::os::unix::fs::FileExt::write_all_at(
                &fs::File::options().write(true).open(file).unwrap(),
                &[0xAA; 8192],
                20 * 4096,
            )
            .unwrap()
        },
    ];
    for damage in damages {
        let folder = tempdir().unwrap();
        let file = fill(folder.path(), (0..1500).map(|number| format!("{number:200}")));
        damage(&file);
        let damaged = fs::read(&file).unwrap();
        let mut run = Run::of_hall(folder.path());
        run.recall();
        let deadline = Instant::now() + secs(60);
        while run.store.health().set_aside.is_none() {
            assert!(Instant::now() < deadline);
            run.step();
        }
        run.add_event("new");
        run.run(secs(1));
        assert!(fs::read(run.store.health().set_aside.unwrap()).unwrap() == damaged);
        assert_eq!((on_disk(&file), run.store.health().problem), (vec!["new".into()], None));
    }
}

#[test]
fn a_file_from_a_newer_release_is_left_untouched() {
    let folder = tempdir().unwrap();
    let file = fill(folder.path(), ["old".into()]);
    Connection::open(&file).unwrap().execute_batch("PRAGMA user_version = 99").unwrap();
    let before = fs::read(&file).unwrap();
    let mut run = Run::of_hall(folder.path());
    assert!(run.recall().earlier_run.is_none());
    run.add_event("new");
    run.run(secs(10));
    run.worker.close(run.now);
    assert!(run.store.health().problem.unwrap().contains("newer release"));
    assert_eq!(run.events(), ["new"]);
    assert!(fs::read(&file).unwrap() == before && !names(folder.path()).iter().any(|name| name.contains("damaged")));
    assert!(Reader::open(&file, false).err().unwrap().contains("newer release"));
}

#[test]
fn bridges_that_share_a_folder_find_their_own_files_in_any_order() {
    for files in [[None, None], [Some("/a.yaml"), Some("/b.yaml")], [Some("/same.yaml"); 2]] {
        let folder = tempdir().unwrap();
        let start = |bridge: usize| {
            let mut run = Run::start(folder.path(), files[bridge], vec![ups(&format!("device: /dev/{bridge}"))]);
            run.add_event(&bridge.to_string());
            run.run(secs(1));
            run
        };
        drop([0, 1].map(start));
        drop(start(1));
        let [mut second, mut first] = [1, 0].map(start);
        assert_eq!((first.events(), second.events()), (vec!["0".into(); 2], vec!["1".into(); 3]), "{files:?}");

        // A second bridge on the same UPS gets no file, until the first has gone.
        let mut twin = start(0);
        assert!(twin.store.health().problem.unwrap().contains("another running bridge"));
        drop(first);
        twin.run(secs(3));
        assert_eq!(twin.events().len(), 3);
    }
}

#[test]
fn the_history_follows_a_new_device_a_new_id_and_a_moved_configuration() {
    let folder = tempdir().unwrap();
    let runs = [
        (None, "id: hall"),
        (None, "id: hall, device: /dev/b"),
        (Some("/a.yaml"), "id: hall, device: /dev/b"),
        (Some("/a.yaml"), "id: hall, device: /dev/c"),
        (Some("/b.yaml"), "id: room, device: /dev/c"),
    ];
    for (count, (file, keys)) in (1..).zip(runs) {
        let mut run = Run::start(folder.path(), file, vec![ups(keys)]);
        run.add_state();
        run.add_event("x");
        run.run(secs(1));
        assert_eq!(run.events().len(), count, "{keys}");
    }
    let mut stranger = Run::start(folder.path(), Some("/c.yaml"), vec![ups("id: room, device: /dev/d")]);
    assert!(stranger.recall().earlier_run.is_none() && stranger.events().is_empty());
}
