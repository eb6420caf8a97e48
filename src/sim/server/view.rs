//! A user as the API and the webhooks show it.

use serde_json::{Value, json};

use super::admins::Admin;
use super::clock::written;
use super::endpoints::fill_wildcard;
use super::proxy::Proxy;
use super::user::User;
use super::{Crash, Server, links};

impl Server {
    pub fn show_named(&self, username: &str) -> Result<Value, Crash> {
        self.show(self.users.get(username).ok_or(Crash)?)
    }

    pub fn show(&self, user: &User) -> Result<Value, Crash> {
        if !user.is_readable() {
            return Err(Crash);
        }

        let now = self.clock.now();

        let by_protocol = |part: fn(&Proxy) -> Value| -> Value {
            user.proxies
                .iter()
                .map(|proxy| (proxy.protocol.name(), part(proxy)))
                .collect()
        };

        let inbounds = by_protocol(|proxy| proxy.inbounds().map(|inbound| inbound.tag).collect());
        let excluded_inbounds = by_protocol(|proxy| json!(proxy.excluded));

        let owner = user.owner.as_ref().and_then(|name| self.admins.get(name));
        let token = self.keys.subscription_token(&user.username, now);
        let prefix = fill_wildcard(self.tuning.url_prefix.trim_matches('/'));

        let fields: [(&str, Value); 22] = [
            ("proxies", by_protocol(Proxy::show)),
            ("expire", user.expire.into()),
            ("data_limit", user.data_limit.into()),
            ("data_limit_reset_strategy", json!(user.reset_strategy)),
            ("inbounds", inbounds),
            ("note", json!(user.note)),
            ("sub_updated_at", user.sub_updated_at.map(written).into()),
            ("sub_last_user_agent", json!(user.sub_last_user_agent)),
            ("online_at", user.online_at.map(written).into()),
            ("on_hold_expire_duration", user.hold_duration.into()),
            ("on_hold_timeout", user.hold_timeout.map(written).into()),
            ("auto_delete_in_days", user.auto_delete_in_days.into()),
            ("next_plan", json!(user.next_plan)),
            ("username", json!(user.username)),
            ("status", json!(user.status)),
            ("used_traffic", user.used_traffic.into()),
            ("lifetime_used_traffic", user.lifetime_used_traffic().into()),
            ("created_at", written(user.created_at).into()),
            ("links", links::of(self, user).into()),
            ("subscription_url", format!("{prefix}/sub/{token}").into()),
            ("excluded_inbounds", excluded_inbounds),
            ("admin", owner.map(Admin::show).into()),
        ];

        Ok(fields.into_iter().collect())
    }
}
