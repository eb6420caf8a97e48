//! What an operator sets outside Marzban's API: its environment, its templates and its proxy.

/// The default is a Marzban as it is installed. Change it with [`crate::sim::Sim::tune`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tuning {
    /// `USE_CUSTOM_JSON_DEFAULT`: recent v2rayN, v2rayNG, Streisand and Happ get Xray JSON.
    pub custom_json: bool,
    /// `EXTERNAL_CONFIG`: text that ends every user's links, as one entry however many lines it
    /// has. The other formats leave it out.
    pub external_config: String,
    /// `SUB_UPDATE_INTERVAL`, in hours. Marzban's default is 12.
    pub update_interval: Option<u32>,
    /// The Clash, sing-box and Xray JSON templates send these domains direct.
    pub direct_domains: Vec<String>,
    /// The sing-box template is one that loads from sing-box 1.12, which the stock one does not.
    pub modern_sing_box: bool,
    /// `XRAY_SUBSCRIPTION_URL_PREFIX`. A `*` in it becomes random hex each time a user is shown.
    pub url_prefix: String,
    /// A proxy in front of Marzban answers everything under `/sub` with a 404 page of its own.
    pub hides_links: bool,
}
