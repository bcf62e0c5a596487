//! Lists the serial ports, without opening any.

use std::fs;
use std::path::{Path, PathBuf};

const BY_ID: &str = "dev/serial/by-id";
/// USB adapters first, then the UARTs of PCs and boards, then macOS's adapters.
const PREFIXES: [&str; 11] =
    ["ttyUSB", "ttyACM", "ttyCH", "ttyXRUSB", "ttyAMA", "ttyS", "ttymxc", "ttyO", "ttyTHS", "ttyAML", "cu."];

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
    paths
}

/// The ports under `root`, which is `/` outside tests.
pub fn list(root: &Path) -> Vec<PathBuf> {
    let rank = |path: &PathBuf| {
        let name = path.file_name()?.to_str()?;
        // Linux makes many `ttyS` files, and gives those with no UART behind them the type 0.
        let uart = fs::read_to_string(root.join("sys/class/tty").join(name).join("type"));
        let is_absent = uart.is_ok_and(|uart| uart.trim() == "0");
        if is_absent { None } else { PREFIXES.iter().position(|prefix| name.starts_with(prefix)) }
    };
    let mut ports: Vec<_> =
        entries(&root.join("dev")).into_iter().filter_map(|path| Some((rank(&path)?, path))).collect();
    ports.sort_by_key(|(rank, _)| *rank);
    ports.into_iter().map(|(_, path)| path).collect()
}

/// A path for `port` that survives a reboot (its link in `/dev/serial/by-id`), or else its absolute path.
pub fn stable_name(root: &Path, port: &Path) -> PathBuf {
    // Keep a path under `/dev/serial` as it is: a user may have chosen `by-path` because adapters with no serial number
    // share one id.
    if !port.starts_with(root.join("dev/serial"))
        && let Ok(real) = fs::canonicalize(port)
        && let Some(by_id) =
            entries(&root.join(BY_ID)).into_iter().find(|link| fs::canonicalize(link).is_ok_and(|to| to == real))
    {
        return by_id;
    }
    std::path::absolute(port).unwrap_or_else(|_| port.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ports_are_listed_with_adapters_first_and_get_their_stable_names() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        for path in [BY_ID, "dev/serial/by-path", "sys/class/tty/ttyS1"] {
            fs::create_dir_all(root.join(path)).unwrap();
        }
        for name in ["tty1", "ttyS0", "ttyS1", "ttyUSB10", "ttyUSB2", "null"] {
            fs::write(root.join("dev").join(name), "").unwrap();
        }
        fs::write(root.join("sys/class/tty/ttyS1/type"), "0\n").unwrap();
        let (by_id, by_path) = (root.join(BY_ID).join("usb-FTDI-port0"), root.join("dev/serial/by-path/usb-0:1"));
        for link in [&by_id, &by_path] {
            std::os::unix::fs::symlink("../../ttyUSB2", link).unwrap();
        }

        let dev = |name| root.join("dev").join(name);
        assert_eq!(list(root), ["ttyUSB2", "ttyUSB10", "ttyS0"].map(dev));
        assert_eq!(stable_name(root, &dev("ttyUSB2")), by_id);
        assert_eq!(stable_name(root, &by_path), by_path);
        assert_eq!(stable_name(root, &dev("ttyUSB10")), dev("ttyUSB10"));
    }
}
