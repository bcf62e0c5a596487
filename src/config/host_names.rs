//! This machine's own host names, which the HTTP server accepts in `Host` without any `hosts` setting.

use crate::outputs::http::Host;

pub fn of_this_machine() -> Vec<Host> {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let system = rustix::system::uname();
    names(&system.nodename().to_string_lossy(), &read("/etc/hosts"), &read("/etc/resolv.conf"))
}

/// The host name, its aliases in /etc/hosts, and the short name in each search domain and in mDNS's `.local`.
fn names(host_name: &str, hosts_file: &str, resolver_file: &str) -> Vec<Host> {
    let short = host_name.split('.').next().unwrap_or_default();
    let searched = rows(resolver_file).filter(|(key, _)| ["search", "domain"].contains(key));
    let domains = searched.flat_map(|(_, domains)| domains).chain(["local"]);
    let is_ours = |name: &&str| name.eq_ignore_ascii_case(host_name) || name.eq_ignore_ascii_case(short);
    let aliases = rows(hosts_file).map(|(_, names)| names).filter(|names| names.iter().any(is_ours)).flatten();
    let whole = [host_name, short].into_iter().chain(aliases).map(String::from);
    whole.chain(domains.map(|domain| format!("{short}.{domain}"))).filter_map(|name| name.parse().ok()).collect()
}

/// Splits each line into its first field and the remaining fields, without comments.
fn rows(file: &str) -> impl Iterator<Item = (&str, Vec<&str>)> {
    file.lines().filter_map(|line| {
        let mut words = line.split('#').next()?.split_whitespace();
        Some((words.next()?, words.collect()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_machine_has_its_name_in_each_local_domain_and_its_aliases() {
        let hosts = "127.0.0.1 localhost\n127.0.1.1 pi.example.org pi # not.this\n0.0.0.0 ads.example.com\n";
        let found = names("Pi", hosts, "nameserver 192.0.2.1\nsearch fritz.box lan .\n");
        let expected = ["pi", "pi", "pi.example.org", "pi", "pi.fritz.box", "pi.lan", "pi.local"];
        assert_eq!(found, expected.map(|name| Host::Name(name.into())));
    }
}
