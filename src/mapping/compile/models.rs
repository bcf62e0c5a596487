//! A mapping's models and groups, and the sets of models that points apply to.

use super::Compiled;
use crate::mapping::spec::ModelsSpec;
use crate::mapping::{Kind, Layout, Slot};
use crate::text::{Located, OneOrMany, Text, suggest};

/// One bit for each model. A mapping with no models counts as having one.
pub type ModelSet = u64;

pub struct Models(Option<Located<ModelsSpec>>);

impl Models {
    pub fn new(spec: Option<Located<ModelsSpec>>) -> Compiled<Self> {
        let models = Self(spec);
        if let Some(spec) = &models.0 {
            if !(1..=ModelSet::BITS as usize).contains(&spec.names.len()) {
                return Err(spec.place.error(format!("`models` needs 1 to {} names", ModelSet::BITS)));
            }
            if let Some(member) = spec.groups.values().flatten().find(|member| !spec.names.contains_key(&member.0)) {
                let nearest = suggest(member, spec.names.keys().map(String::as_str));
                return Err(spec.place.error(format!("a group has `{}`, which is not a model; {nearest}", member.0)));
            }
        }
        Ok(models)
    }

    pub fn all(&self) -> ModelSet {
        ModelSet::MAX >> (ModelSet::BITS as usize - self.0.as_ref().map_or(1, |spec| spec.names.len()))
    }

    /// Each model's bit, label, name and groups.
    pub fn each(&self) -> impl Iterator<Item = (ModelSet, &str, &str, Vec<String>)> {
        self.0.iter().flat_map(|spec| {
            spec.names.iter().enumerate().map(|(index, (label, name))| {
                let groups = spec.groups.iter().filter(|(_, members)| members.iter().any(|member| member.0 == *label));
                (1 << index, label.as_str(), &**name, groups.map(|(group, _)| group.clone()).collect())
            })
        })
    }

    /// The models that the name of a model or a group stands for.
    pub fn named(&self, name: &str) -> Result<ModelSet, String> {
        let spec = self.0.as_ref().ok_or("the mapping has no `models` section; add one, or leave the model out")?;
        let bit = |label: &str| spec.names.get_index_of(label).map(|index| 1 << index);
        let group =
            || Some(spec.groups.get(name)?.iter().filter_map(|member| bit(member)).fold(0, |set, bit| set | bit));
        bit(name).or_else(group).ok_or_else(|| {
            let nearest = suggest(name, spec.names.keys().chain(spec.groups.keys()).map(String::as_str));
            format!("`{name}` is not a model or a group; {nearest}")
        })
    }

    /// The models that a `models` list stands for, or all models if there is no list.
    pub fn listed(&self, names: Option<&OneOrMany<Text>>) -> Result<ModelSet, String> {
        names.map_or(Ok(self.all()), |names| names.0.iter().try_fold(0, |set, name| Ok(set | self.named(name)?)))
    }

    /// The slot of the point that identifies the model.
    pub fn point(&self, common: &Layout) -> Compiled<Option<Slot>> {
        let Some(spec) = &self.0 else { return Ok(None) };
        let names_all = |labels: &[std::sync::Arc<str>]| labels.iter().all(|label| spec.names.contains_key(&**label));
        match spec.from.as_ref().and_then(|from| common.ups.find(from)) {
            Some((slot, point)) if matches!(&point.kind, Kind::Label(labels) if names_all(labels)) => Ok(Some(slot)),
            _ => Err(spec
                .place
                .error("`from` must be an enum point that all models have, with each label under `names`")),
        }
    }
}
