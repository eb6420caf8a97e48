//! Picking protocols, inbounds and flow from a server's own list.
//!
//! A box's value is `protocol:tag`, or `protocol:` for all of a protocol's inbounds.

use super::Form;
use crate::upstream::{Flow, Inbounds, Protocol, Protocols};

pub struct InboundPicker {
    pub groups: Vec<(Protocol, Vec<Choice>)>,
    /// Ticked, but no longer on the server. They stay in view, or saving would widen the choice.
    pub lost: Vec<String>,
}

pub struct Choice {
    pub value: String,
    pub tag: String,
    pub about: String,
}

impl InboundPicker {
    pub fn new(server: &Inbounds, form: &Form) -> Self {
        let mut lost: Vec<String> = form.all("inbound").map(str::to_owned).collect();
        let mut groups = Vec::new();

        for (&protocol, inbounds) in server {
            let choices: Vec<Choice> = inbounds
                .iter()
                .map(|inbound| Choice {
                    value: format!("{protocol}:{}", inbound.tag),
                    tag: inbound.tag.clone(),
                    about: format!("{} {}", inbound.network, inbound.tls.replace("none", "")),
                })
                .collect();
            lost.retain(|value| {
                *value != format!("{protocol}:")
                    && choices.iter().all(|choice| choice.value != *value)
            });

            groups.push((protocol, choices));
        }

        Self { groups, lost }
    }

    pub fn fill(form: &mut Form, protocols: &Protocols) {
        for (protocol, tags) in &protocols.inbounds {
            for tag in tags
                .iter()
                .map(String::as_str)
                .chain(tags.is_empty().then_some(""))
            {
                form.add("inbound", format!("{protocol}:{tag}"));
            }
        }

        form.tick("vision", protocols.flow == Flow::Vision);
    }

    pub fn read(form: &Form) -> Protocols {
        let flow = if form.is_filled("vision") {
            Flow::Vision
        } else {
            Flow::None
        };
        let mut protocols = Protocols {
            flow,
            ..Protocols::default()
        };

        for (name, tag) in form
            .all("inbound")
            .filter_map(|value| value.split_once(':'))
        {
            let Ok(protocol) = name.parse() else { continue };
            let every = form.has("inbound", format!("{name}:"));

            protocols
                .inbounds
                .entry(protocol)
                .or_default()
                .extend((!every).then(|| tag.to_owned()));
        }

        protocols
    }
}
