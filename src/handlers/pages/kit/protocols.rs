//! Picking protocols, inbounds and flow from a server's own list.
//!
//! A box's value is `protocol:tag`, or `protocol:` for all of a protocol's inbounds.

use super::Form;
use crate::upstream::{Flow, Inbounds, Protocol, Protocols};

pub struct InboundPicker {
    pub groups: Vec<(Protocol, Vec<Choice>)>,
    /// The inbounds that are ticked but no longer on the server. They stay on the form, because
    /// saving without them would widen the choice.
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

            let whole_protocol = format!("{protocol}:");
            lost.retain(|value| {
                *value != whole_protocol && choices.iter().all(|choice| choice.value != *value)
            });

            groups.push((protocol, choices));
        }

        Self { groups, lost }
    }

    pub fn fill(form: &mut Form, protocols: &Protocols) {
        for (protocol, tags) in &protocols.inbounds {
            if tags.is_empty() {
                form.add("inbound", format!("{protocol}:"));
            }
            for tag in tags {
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

        for value in form.all("inbound") {
            let Some((name, tag)) = value.split_once(':') else {
                continue;
            };
            let Ok(protocol) = name.parse() else { continue };

            // A protocol with no tags stands for all of its inbounds.
            let tags = protocols.inbounds.entry(protocol).or_default();
            let takes_all = form.has("inbound", format!("{name}:"));
            if !takes_all {
                tags.push(tag.to_owned());
            }
        }

        protocols
    }
}
