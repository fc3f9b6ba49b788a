//! Collects what `ServiceLoader` may load.

use super::class_file;
use super::limits::MAX_SERVICE_BYTES;
use super::resource::Contents;
use anyhow::{Result, ensure};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

pub fn providers(contents: &Contents) -> Result<BTreeMap<String, Vec<String>>> {
    let mut table = Table::default();
    for descriptor in &contents.module_descriptors {
        descriptor.parse(|bytes| {
            table.count(bytes.len())?;
            class_file::visit_provides(&bytes, |service, provider| table.add(service, provider))
        })?;
    }
    for (service, file) in &contents.service_files {
        let service = service.replace('.', "/");
        file.parse(|bytes| {
            table.count(bytes.len())?;
            listed_classes(&String::from_utf8_lossy(&bytes))
                .try_for_each(|provider| table.add(&service, &provider.replace('.', "/")))
        })?;
    }
    for classes in table.providers.values_mut() {
        let mut seen = FxHashSet::default();
        classes.retain(|class| seen.insert(class.clone()));
    }
    Ok(table.providers)
}

/// Leaves out lines that cannot be a class name: some libraries keep settings in these files.
fn listed_classes(text: &str) -> impl Iterator<Item = &str> {
    let is_foreign = |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"._$".contains(c);
    text.trim_start_matches('\u{FEFF}')
        .split(['\r', '\n'])
        .map(|line| line.split_once('#').map_or(line, |(name, _)| name).trim())
        .filter(move |name| !name.is_empty() && !name.contains(is_foreign))
}

#[derive(Default)]
struct Table {
    providers: BTreeMap<String, Vec<String>>,
    bytes: u64,
}

impl Table {
    fn add(&mut self, service: &str, provider: &str) -> Result<()> {
        // A small descriptor can name one long class many times.
        self.count(service.len() + provider.len() + size_of::<String>())?;
        self.providers.entry(service.to_owned()).or_default().push(provider.to_owned());
        Ok(())
    }

    fn count(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes as u64;
        ensure!(
            self.bytes <= MAX_SERVICE_BYTES,
            "takes the service declarations past the limit of {} MiB",
            MAX_SERVICE_BYTES >> 20
        );
        Ok(())
    }
}
