//! Every public Rust item of release 0.1.0, as a program would use it. Lines are never changed or removed.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use komaki::*;
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, PgExecutor, PgPool, Postgres};

// access
function!(access::LoginName::parse, (a: &str) -> error::Result<access::LoginName, units::Invalid>);
function!(access::LoginName::as_str, (a: &access::LoginName) -> &str);
implements!(access::LoginName: Send + Sync + Clone + Debug);
value!(access::MEMBER_KEY => &str);
whole_struct!(access::Member, access::Member { id: ids::MemberId, username: String, reseller_id: Option<ids::ResellerId>, language: Option<i18n::Language>, role: access::TeamRole, daily_cap: Option<units::Money>, has_second_factor: bool });
function!(access::Member::may, (a: &access::Member, b: access::Permission) -> bool);
function!(access::Member::require, (a: &access::Member, b: access::Permission) -> error::Result<()>);
function!(access::Member::is_operator, (a: &access::Member) -> bool);
function!(access::Member::scope, (a: &access::Member) -> access::Scope);
function!(access::Member::spender, (a: &access::Member) -> access::Spender);
implements!(access::Member: Send + Sync + Clone + Debug + access::Role);
variants!(access::MemberStatus, [Active, Suspended, Removed]);
value!(access::MemberStatus::ALL => &[access::MemberStatus]);
function!(access::MemberStatus::as_str, (a: access::MemberStatus) -> &'static str);
implements!(&'static str: From<access::MemberStatus>);
implements!(&'static str: From<&'static access::MemberStatus>);
implements!(access::MemberStatus: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(access::NewMember::new, (a: access::LoginName, b: &access::Password) -> error::Result<access::NewMember>);
implements!(access::NewMember: Send + Sync);
fields!(access::Operator, { id: ids::MemberId });
implements!(access::Operator: Send + Sync + Clone + Debug + access::Role);
function!(access::Password::new, (a: &str) -> Result<access::Password, units::Invalid>);
function!(access::Password::attempt, (a: &str) -> access::Password);
implements!(access::Password: Send + Sync + Clone + Debug);
variants!(access::Permission, [
    Look,
    LookAsReseller,
    Inspect,
    Serve,
    Sell,
    CheckPayments,
    Money,
    Manage,
    ManageAsReseller,
    Audit,
    Administer,
    Dialect
]);
value!(access::Permission::ALL => &[access::Permission]);
function!(access::Permission::as_str, (a: access::Permission) -> &'static str);
implements!(&'static str: From<access::Permission>);
implements!(&'static str: From<&'static access::Permission>);
implements!(access::Permission: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
function!([This: access::Role] <This as access::Role>::admit, (a: access::Member) -> error::Result<This>);
variants!(access::Scope, [All, Reseller { 0: ids::ResellerId }]);
function!(access::Scope::owner, (a: access::Scope) -> Option<uuid::Uuid>);
function!(access::Scope::allow, (a: access::Scope, b: ids::ResellerId) -> error::Result<ids::ResellerId>);
function!(access::Scope::narrow, (a: access::Scope, b: Option<ids::ResellerId>) -> error::Result<access::Scope>);
implements!(access::Scope: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fields!(access::Seller, { id: ids::MemberId, reseller: ids::ResellerId });
function!(access::Seller::scope, (a: &access::Seller) -> access::Scope);
function!(access::Seller::spender, (a: &access::Seller) -> access::Spender);
implements!(access::Seller: Send + Sync + Clone + Debug + access::Role);
whole_struct!(access::SessionStore, access::SessionStore { db: PgPool, clock: clock::Clock });
value!(access::SessionStore::LIFETIME => chrono::TimeDelta);
implements!(access::SessionStore: Send + Sync + Clone + Debug + tower_sessions::SessionStore);
whole_struct!(access::Spender, access::Spender { id: ids::MemberId, reseller: Option<ids::ResellerId>, daily_cap: Option<units::Money> });
async_function!(access::Spender::require_room, (a: access::Spender, b: &mut PgConnection, c: units::Money, d: units::Time) -> error::Result<()>);
async_function!(access::Spender::spent_today, (a: access::Spender, b: &mut PgConnection, c: units::Time) -> error::Result<units::Money>);
implements!(access::Spender: Send + Sync + Clone + Copy);
variants!(access::TeamRole, [Owner, Accountant, Seller, Viewer, Bot]);
value!(access::TeamRole::ALL => &[access::TeamRole]);
function!(access::TeamRole::as_str, (a: access::TeamRole) -> &'static str);
function!(access::TeamRole::of_team, (a: bool) -> &'static [access::TeamRole]);
implements!(&'static str: From<access::TeamRole>);
implements!(&'static str: From<&'static access::TeamRole>);
implements!(access::TeamRole: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(access::Try::start, (a: &PgPool, b: &str, c: std::net::IpAddr, d: units::Time) -> error::Result<access::Try>);
async_function!(access::Try::succeeded, (a: access::Try, b: &PgPool) -> error::Result<()>);
implements!(access::Try: Send + Sync);
async_function!(access::add_bot, (a: &mut PgConnection, b: ids::ResellerId, c: units::Time) -> error::Result<(ids::MemberId, String)>);
async_function!(access::add_member, (a: &mut PgConnection, b: events::Stamp, c: &access::NewMember, d: Option<ids::ResellerId>) -> error::Result<access::Member>);
async_function!(access::add_operator, (a: &PgPool, b: units::Time, c: &access::NewMember) -> error::Result<access::Member>);
async_function!(access::add_token, (a: &PgPool, b: events::Stamp, c: &str) -> error::Result<String>);
async_function!(access::an_owner, (a: &PgPool) -> error::Result<Option<access::Member>>);
async_function!(access::any_operator, (a: &PgPool) -> error::Result<Option<access::Operator>>);
async_function!(access::change_password, (a: &app::App, b: &access::Member, c: &access::Password, d: &access::Password, e: std::net::IpAddr) -> error::Result<()>);
async_function!(access::check_password, (a: &app::App, b: &str, c: &access::Password, d: std::net::IpAddr) -> error::Result<access::Member>);
async_function!(access::has_operator, (a: impl PgExecutor<'_>) -> error::Result<bool>);
async_function!(access::is_setup_link, (a: &PgPool, b: &str) -> error::Result<bool>);
async_function!(access::member, (a: impl PgExecutor<'_>, b: ids::MemberId) -> error::Result<Option<access::Member>>);
async_function!(access::member_by_token, (a: &PgPool, b: &str, c: units::Time) -> error::Result<Option<access::Member>>);
async_function!(access::new_setup_link, (a: &PgPool) -> error::Result<Option<String>>);
async_function!(access::note_login, (a: &app::App, b: &access::Member) -> error::Result<()>);
async_function!(access::prune, (a: app::App) -> error::Result<()>);
async_function!(access::reset_member_password, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: &str, e: &access::Password) -> error::Result<()>);
async_function!(access::reset_password, (a: &PgPool, b: events::Stamp, c: &str, d: &access::Password) -> error::Result<()>);
async_function!(access::retire_bot, (a: &mut PgConnection, b: ids::MemberId) -> error::Result<()>);
async_function!(access::set_daily_cap, (a: &mut PgConnection, b: ids::MemberId, c: Option<units::Money>) -> error::Result<()>);
async_function!(access::set_language, (a: &PgPool, b: &access::Member, c: i18n::Language) -> error::Result<()>);
async_function!(access::use_setup_link, (a: &mut PgConnection, b: events::Stamp, c: &str, d: &access::NewMember) -> error::Result<access::Member>);
whole_struct!(access::invitations::Invitation, access::invitations::Invitation { id: ids::InvitationId, reseller_id: Option<ids::ResellerId>, name: String, role: access::TeamRole, daily_cap: Option<units::Money>, expires_at: units::Time });
implements!(access::invitations::Invitation: Send + Sync);
whole_struct!(access::invitations::Offer, access::invitations::Offer { name: Option<units::Name>, role: access::TeamRole, daily_cap: Option<units::Money> });
implements!(access::invitations::Offer: Send + Sync);
async_function!(access::invitations::accept, (a: &app::App, b: &str, c: &access::NewMember) -> error::Result<access::Member>);
async_function!(access::invitations::list, (a: &app::App, b: Option<ids::ResellerId>) -> error::Result<Vec<access::invitations::Invitation>>);
async_function!(access::invitations::make, (a: &app::App, b: &access::Member, c: Option<ids::ResellerId>, d: &access::invitations::Offer) -> error::Result<(access::invitations::Invitation, String)>);
async_function!(access::invitations::read, (a: &PgPool, b: &str, c: units::Time) -> error::Result<(Option<String>, access::TeamRole)>);
async_function!(access::invitations::withdraw, (a: &app::App, b: &access::Member, c: ids::InvitationId) -> error::Result<Option<ids::ResellerId>>);
async_function!(access::reset_links::make, (a: &app::App, b: &access::Operator, c: ids::MemberId) -> error::Result<String>);
async_function!(access::reset_links::read, (a: &app::App, b: &str) -> error::Result<access::team::Teammate>);
async_function!(access::reset_links::spend, (a: &app::App, b: &str, c: Option<&access::Password>) -> error::Result<access::Member>);
whole_struct!(access::second_factor::Key, access::second_factor::Key { url: String, text: String });
implements!(access::second_factor::Key: Send + Sync);
async_function!(access::second_factor::check, (a: &app::App, b: &access::Member, c: &str, d: std::net::IpAddr) -> error::Result<()>);
async_function!(access::second_factor::codes_left, (a: &app::App, b: &access::Member) -> error::Result<i64>);
async_function!(access::second_factor::confirm, (a: &app::App, b: &access::Member, c: Option<&access::Password>, d: &str, e: std::net::IpAddr) -> error::Result<Vec<String>>);
function!(access::second_factor::is_required, (a: &access::Member, b: settings::TwoFactor) -> bool);
async_function!(access::second_factor::offer, (a: &app::App, b: &access::Member) -> error::Result<access::second_factor::Key>);
async_function!(access::second_factor::remove, (a: &app::App, b: &access::Member, c: &str, d: std::net::IpAddr) -> error::Result<()>);
async_function!(access::second_factor::renew_codes, (a: &app::App, b: &access::Member, c: &str, d: std::net::IpAddr) -> error::Result<Vec<String>>);
value!(access::sessions::ADDRESS_KEY => &str);
value!(access::sessions::BROWSER_KEY => &str);
whole_struct!(access::sessions::Login, access::sessions::Login { id: String, began_at: units::Time, address: String, browser: String, is_current: bool });
implements!(access::sessions::Login: Send + Sync);
value!(access::sessions::MEMBER_KEY => &str);
same_type!(access::sessions::SessionStore, access::SessionStore);
async_function!(access::sessions::end, (a: &app::App, b: &access::Member, c: &str) -> error::Result<()>);
async_function!(access::sessions::list, (a: &app::App, b: &access::Member, c: Option<tower_sessions::session::Id>) -> error::Result<Vec<access::sessions::Login>>);
whole_struct!(access::team::Change, access::team::Change { role: Option<access::TeamRole>, daily_cap: Option<Option<units::Money>>, status: Option<access::MemberStatus> });
implements!(access::team::Change: Send + Sync + Default);
whole_struct!(access::team::Teammate, access::team::Teammate { id: ids::MemberId, reseller_id: Option<ids::ResellerId>, username: String, role: access::TeamRole, status: access::MemberStatus, daily_cap: Option<units::Money>, has_second_factor: bool, full_name: Option<String>, has_access: Option<bool>, barred: Option<bool> });
function!(access::team::Teammate::is_provided, (a: &access::team::Teammate) -> bool);
implements!(access::team::Teammate: Send + Sync + Debug);
async_function!(access::team::change, (a: &app::App, b: &access::Member, c: ids::MemberId, d: &access::team::Change) -> error::Result<()>);
async_function!(access::team::get, (a: &PgPool, b: access::Scope, c: ids::MemberId) -> error::Result<access::team::Teammate>);
async_function!(access::team::list, (a: &PgPool, b: Option<ids::ResellerId>) -> error::Result<Vec<access::team::Teammate>>);
async_function!(access::team::lock, (a: &mut PgConnection) -> error::Result<()>);
async_function!(access::team::meant, (a: &PgPool, b: &access::Member, c: Option<ids::ResellerId>) -> error::Result<Option<ids::ResellerId>>);
async_function!(access::team::note_change, (a: &mut PgConnection, b: events::Stamp, c: ids::MemberId) -> error::Result<()>);
async_function!(access::team::shut_out, (a: &mut PgConnection, b: ids::MemberId) -> error::Result<()>);
async_function!(access::team::store, (a: &mut PgConnection, b: events::Stamp, c: ids::MemberId, d: (access::TeamRole, access::MemberStatus), e: Option<units::Money>) -> error::Result<()>);
whole_struct!(access::tokens::Token, access::tokens::Token { id: ids::TokenId, name: String, created_at: units::Time, used_at: Option<units::Time> });
implements!(access::tokens::Token: Send + Sync);
async_function!(access::tokens::add_token, (a: &PgPool, b: events::Stamp, c: &str) -> error::Result<String>);
async_function!(access::tokens::list, (a: &PgPool, b: &access::Member) -> error::Result<Vec<access::tokens::Token>>);
async_function!(access::tokens::make, (a: &PgPool, b: events::Stamp, c: &access::Member, d: &str) -> error::Result<String>);
async_function!(access::tokens::member_by_token, (a: &PgPool, b: &str, c: units::Time) -> error::Result<Option<access::Member>>);
async_function!(access::tokens::revoke, (a: &app::App, b: &access::Member, c: ids::TokenId) -> error::Result<()>);

// adoption
whole_struct!(adoption::Adoption, adoption::Adoption { id: ids::AdoptionId, server_id: ids::ServerId, server_name: String, reseller_id: ids::ResellerId, reseller_name: String, admin: Option<String>, state: adoption::State, fault: Option<sqlx::types::Json<marzban::Fault>>, locked_out: bool, created_at: units::Time, found: i64, skipped: i64, adopted: i64, failed: i64, broken: i32 });
implements!(adoption::Adoption: Send + Sync + Debug + db::Listed);
value!(adoption::CANDIDATES => db::List);
whole_struct!(adoption::Candidate, adoption::Candidate { id: i64, username: marzban::Username, status: subscribers::Status, data_limit: units::Limit<units::Bytes>, used_traffic: units::Bytes, expire: units::Limit<units::Time>, note: String, skipped: bool, order_id: Option<ids::OrderId>, order_state: Option<orders::State> });
implements!(adoption::Candidate: Send + Sync + Debug + db::Listed);
value!(adoption::LIST => db::List);
variants!(adoption::State, [Listing, Ready, Running, Finished]);
value!(adoption::State::ALL => &[adoption::State]);
function!(adoption::State::as_str, (a: adoption::State) -> &'static str);
implements!(&'static str: From<adoption::State>);
implements!(&'static str: From<&'static adoption::State>);
implements!(adoption::State: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(adoption::begin, (a: &app::App, b: &access::Operator, c: ids::ServerId, d: Option<&str>, e: ids::ResellerId) -> error::Result<ids::AdoptionId>);
async_function!(adoption::candidates, (a: &app::App, b: &access::Operator, c: ids::AdoptionId, d: &db::ListQuery) -> error::Result<db::Listing<adoption::Candidate>>);
async_function!(adoption::confirm, (a: &app::App, b: &access::Operator, c: ids::AdoptionId) -> error::Result<()>);
async_function!(adoption::get, (a: &PgPool, b: &access::Operator, c: ids::AdoptionId) -> error::Result<adoption::Adoption>);
async_function!(adoption::latest, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<Vec<adoption::Adoption>>);
async_function!(adoption::lock_out, (a: &app::App, b: &access::Operator, c: ids::AdoptionId) -> error::Result<()>);
async_function!(adoption::work_due, (a: app::App) -> error::Result<()>);

// api
function!(api::router, (a: &app::App) -> anyhow::Result<axum::Router<app::App>>);

// app
function!(app::App::new, (a: PgPool, b: config::Config, c: vault::Vault, d: clock::Clock) -> app::App);
function!(app::App::now, (a: &app::App) -> units::Time);
function!(app::App::stamp, (a: &app::App, b: impl Into<Option<ids::MemberId>>) -> events::Stamp);
function!([F: Future<Output = error::Result<()>> + Send + 'static] app::App::repeat, (a: &app::App, b: &'static str, c: std::time::Duration, d: impl Fn(app::App) -> F + Send + 'static) -> ());
function!(app::App::spawn, (a: &app::App, b: &'static str, c: impl Future<Output = error::Result<()>> + Send + 'static) -> ());
function!(app::App::spawn_alone, (a: &app::App, b: &'static str, c: uuid::Uuid, d: impl Future<Output = error::Result<()>> + Send + 'static) -> ());
implements!(app::App: Send + Sync + Clone + std::ops::Deref);
fields!(app::Shared, { db: PgPool, config: config::Config, clock: clock::Clock, vault: vault::Vault, connections: servers::Connections, subscriptions: subscription::Caches, telegram: notify::bot::Connection, identity_keys: identity::Keys, past_sales: orders::PastSales, recent_counts: subscribers::RecentCounts, instance: uuid::Uuid, tasks: tokio_util::task::TaskTracker, stopping: tokio_util::sync::CancellationToken });
implements!(app::Shared: Send + Sync);

// audit
whole_struct!(audit::Report, audit::Report { entries: i64, orders: i64, differences: Vec<String> });
implements!(audit::Report: Send + Sync + Debug);
async_function!(audit::run, (a: &PgPool) -> error::Result<audit::Report>);

// audit_log
whole_struct!(audit_log::Change, audit_log::Change { field: String, label: i18n::Message, before: Option<i18n::Message>, after: i18n::Message });
implements!(audit_log::Change: Send + Sync);
fields!(audit_log::Entry, { id: i64, at: units::Time, topic: events::Topic, actor: Option<String>, address: Option<String>, reseller_id: Option<ids::ResellerId>, reseller_name: Option<String>, order_id: Option<ids::OrderId>, about: Option<String> });
function!(audit_log::Entry::kind, (a: &audit_log::Entry) -> &str);
function!(audit_log::Entry::title, (a: &audit_log::Entry) -> i18n::Message);
function!(audit_log::Entry::states, (a: &audit_log::Entry) -> (Option<serde_json::Value>, serde_json::Value));
function!(audit_log::Entry::changes, (a: &audit_log::Entry) -> Vec<audit_log::Change>);
implements!(audit_log::Entry: Send + Sync + Debug + db::Listed);
async_function!(audit_log::list, (a: &app::App, b: bool, c: access::Scope, d: &db::ListQuery) -> error::Result<db::Listing<audit_log::Entry>>);
function!(audit_log::spec, (a: bool) -> &'static db::List);

// backup
fields!(backup::Archive, { key: Option<String> });
function!(backup::Archive::open, (a: &std::path::Path) -> anyhow::Result<backup::Archive>);
function!(backup::Archive::made_at, (a: &backup::Archive) -> units::Time);
function!(backup::Archive::opens_with, (a: &backup::Archive, b: &str) -> anyhow::Result<bool>);
implements!(backup::Archive: Send + Sync);
fields!(backup::Last, { made_at: Option<units::Time>, failure: Option<String> });
implements!(backup::Last: Send + Sync);
async_function!(backup::after_restoring, (a: &PgPool) -> anyhow::Result<u64>);
async_function!(backup::last, (a: &PgPool) -> error::Result<Option<backup::Last>>);
async_function!(backup::make, (a: db::Tools, b: &vault::Vault, c: Option<String>, d: &std::path::Path, e: units::Time) -> anyhow::Result<()>);
async_function!(backup::make_due, (a: app::App) -> error::Result<()>);
async_function!(backup::restore, (a: db::Tools, b: backup::Archive) -> anyhow::Result<()>);

// billing
variants!(billing::Standing, [Good, Low, Blocked { suspended: bool, cut_off_at: units::Time }]);
implements!(billing::Standing: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
async_function!(billing::bill_due, (a: app::App) -> error::Result<()>);
async_function!(billing::change_terms, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: &resellers::Profile) -> error::Result<()>);
async_function!(billing::compare_with_admins, (a: &app::App, b: ids::ServerId, c: units::Time) -> error::Result<()>);
async_function!(billing::follow_standings, (a: app::App) -> error::Result<()>);
async_function!(billing::note_admins, (a: &app::App, b: ids::ServerId, c: &[marzban::Admin]) -> error::Result<()>);
async_function!(billing::standing, (a: &PgPool, b: ids::ResellerId, c: &ledger::Funds, d: units::Time) -> error::Result<billing::Standing>);

// bots
whole_struct!(bots::Bot, bots::Bot { member: access::Member, seller: access::Seller, server: ids::ServerId, prefix: marzban::Prefix });
implements!(bots::Bot: Send + Sync + Clone);
whole_struct!(bots::NextPlan, bots::NextPlan { data_limit: units::Limit<units::Bytes>, expire: units::Limit<i64> });
function!(bots::NextPlan::of, (a: &catalog::Goods, b: marzban::Term, c: units::Time) -> bots::NextPlan);
implements!(bots::NextPlan: Send + Sync + Clone + Copy + Debug);
async_function!(bots::bot_by_token, (a: &app::App, b: &str) -> error::Result<Option<bots::Bot>>);
async_function!(bots::log_in, (a: &app::App, b: &str, c: &str) -> error::Result<Option<String>>);
variants!(bots::calls::AskedStatus, [Active, Disabled, OnHold]);
value!(bots::calls::AskedStatus::ALL => &[bots::calls::AskedStatus]);
function!(bots::calls::AskedStatus::as_str, (a: bots::calls::AskedStatus) -> &'static str);
implements!(&'static str: From<bots::calls::AskedStatus>);
implements!(&'static str: From<&'static bots::calls::AskedStatus>);
implements!(bots::calls::AskedStatus: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(bots::calls::Change, bots::calls::Change { data_limit: Option<units::Limit<units::Bytes>>, expire: Option<units::Limit<units::Time>>, hold_seconds: Option<i64>, latest_start: Option<units::Time>, refill_days: Option<Option<units::Days>>, status: Option<bots::calls::AskedStatus>, note: Option<units::Note>, next_plan: Option<Option<bots::NextPlan>> });
function!(bots::calls::Change::for_new, (a: &bots::calls::Change) -> subscribers::Wanted);
implements!(bots::calls::Change: Send + Sync + Default);
async_function!(bots::calls::act, (a: &app::App, b: &bots::Bot, c: &str, d: orders::Action) -> error::Result<ids::SubscriberId>);
async_function!(bots::calls::create, (a: &app::App, b: &bots::Bot, c: &orders::AskedSale, d: Option<bots::NextPlan>) -> error::Result<ids::SubscriberId>);
async_function!(bots::calls::delete, (a: &app::App, b: &bots::Bot, c: &str) -> error::Result<()>);
async_function!(bots::calls::delete_all, (a: &app::App, b: &bots::Bot, c: Vec<ids::SubscriberId>) -> error::Result<Vec<String>>);
async_function!(bots::calls::modify, (a: &app::App, b: &bots::Bot, c: &str, d: &bots::calls::Change) -> error::Result<ids::SubscriberId>);
async_function!(bots::calls::reset, (a: &app::App, b: &bots::Bot, c: &str) -> error::Result<ids::SubscriberId>);
whole_struct!(bots::logins::Limits, bots::logins::Limits { name: Option<units::Name>, daily_cap: Option<units::Money>, per_minute: Option<i32> });
function!(bots::logins::Limits::parse_rate, (a: &str) -> error::Result<i32, units::Invalid>);
implements!(bots::logins::Limits: Send + Sync);
whole_struct!(bots::logins::Login, bots::logins::Login { id: ids::MemberId, reseller_id: ids::ResellerId, reseller_name: String, username: String, name: String, server_id: ids::ServerId, server_name: String, daily_cap: Option<units::Money>, per_minute: Option<i32>, used_at: Option<units::Time>, created_at: units::Time });
async_function!(bots::logins::Login::spent_today, (a: &bots::logins::Login, b: &app::App) -> error::Result<units::Money>);
implements!(bots::logins::Login: Send + Sync + Debug);
async_function!(bots::logins::get, (a: &PgPool, b: access::Scope, c: ids::MemberId) -> error::Result<bots::logins::Login>);
async_function!(bots::logins::list, (a: &PgPool, b: access::Scope) -> error::Result<Vec<bots::logins::Login>>);
async_function!(bots::logins::make, (a: &app::App, b: &access::Seller, c: ids::ServerId, d: &bots::logins::Limits) -> error::Result<(bots::logins::Login, String)>);
async_function!(bots::logins::revoke, (a: &app::App, b: &access::Member, c: ids::MemberId) -> error::Result<()>);
async_function!(bots::logins::servers, (a: &PgPool, b: ids::ResellerId) -> error::Result<Vec<(ids::ServerId, String)>>);
async_function!(bots::logins::set_limits, (a: &app::App, b: &access::Member, c: ids::MemberId, d: &bots::logins::Limits) -> error::Result<bots::logins::Login>);
async_function!(bots::shop::inbounds, (a: &app::App, b: &bots::Bot) -> error::Result<marzban::Inbounds>);
async_function!(bots::shop::plans, (a: &app::App, b: &bots::Bot) -> error::Result<Vec<catalog::Offer>>);
variants!(bots::users::Column, [Username, UsedTraffic, DataLimit, Expire, CreatedAt]);
value!(bots::users::Column::ALL => &[bots::users::Column]);
function!(bots::users::Column::as_str, (a: bots::users::Column) -> &'static str);
implements!(&'static str: From<bots::users::Column>);
implements!(&'static str: From<&'static bots::users::Column>);
implements!(bots::users::Column: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(bots::users::Selection, bots::users::Selection { names: Vec<String>, search: String, status: Option<marzban::Status>, ran_out: Option<(units::Time, units::Time)>, sort: Vec<(bots::users::Column, bool)>, offset: i64, limit: Option<i64> });
implements!(bots::users::Selection: Send + Sync + Default);
whole_struct!(bots::users::User, bots::users::User { subscriber: subscribers::Subscriber, created_at: chrono::NaiveDateTime, lifetime_traffic: units::Bytes, fetched_at: Option<units::Time>, credentials: marzban::Credentials, configs: Vec<String> });
implements!(bots::users::User: Send + Sync);
async_function!(bots::users::all_traffic, (a: &app::App, b: &bots::Bot) -> error::Result<units::Bytes>);
async_function!(bots::users::count, (a: &app::App, b: &bots::Bot, c: &bots::users::Selection) -> error::Result<i64>);
async_function!(bots::users::id_of, (a: &app::App, b: &bots::Bot, c: &str) -> error::Result<ids::SubscriberId>);
async_function!(bots::users::load, (a: &app::App, b: &[ids::SubscriberId]) -> error::Result<Vec<bots::users::User>>);
async_function!(bots::users::names, (a: &app::App, b: &bots::Bot, c: &bots::users::Selection) -> error::Result<Vec<(ids::SubscriberId, String)>>);
async_function!(bots::users::tally, (a: &app::App, b: &bots::Bot, c: units::Time) -> error::Result<Vec<(marzban::Status, i64, i64)>>);
async_function!(bots::users::traffic_of_all, (a: &app::App, b: &bots::Bot, c: (units::Time, units::Time)) -> error::Result<units::Bytes>);
async_function!(bots::users::traffic_of_one, (a: &app::App, b: ids::SubscriberId, c: (units::Time, units::Time)) -> error::Result<units::Bytes>);

// bulk
fields!(bulk::Batch, { id: ids::BatchId, reseller_id: Option<ids::ResellerId>, reseller_name: Option<String>, placed_by: String, kind: bulk::Kind, state: bulk::State, cancelled: bool, plan_name: Option<String>, goods: sqlx::types::Json<catalog::Goods>, first_name: String, total: i64, done: i64, failed: i64, left_out: i32, charged: units::Money, held: units::Money, refunded: units::Money, created_at: units::Time });
function!(bulk::Batch::is_running, (a: &bulk::Batch) -> bool);
function!(bulk::Batch::pending, (a: &bulk::Batch) -> i64);
function!(bulk::Batch::title, (a: &bulk::Batch) -> i18n::Message);
function!(bulk::Batch::file_name, (a: &bulk::Batch) -> String);
implements!(bulk::Batch: Send + Sync + Debug + db::Listed);
variants!(bulk::Chosen, [
    These { 0: Vec<ids::SubscriberId> },
    Matching { reseller: Option<ids::ResellerId>, search: String, filter: Option<String> }
]);
implements!(bulk::Chosen: Send + Sync);
variants!(bulk::Endings, [Numbered, Random]);
value!(bulk::Endings::ALL => &[bulk::Endings]);
function!(bulk::Endings::as_str, (a: bulk::Endings) -> &'static str);
implements!(&'static str: From<bulk::Endings>);
implements!(&'static str: From<&'static bulk::Endings>);
implements!(bulk::Endings: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
value!(bulk::ITEMS => db::List);
variants!(bulk::Job, [Sell { plan: ids::PlanId, names: bulk::Names }, Change { action: orders::Action, chosen: bulk::Chosen }]);
implements!(bulk::Job: Send + Sync);
variants!(bulk::Kind, [Create, Renew, AddDays, AddData, GiveDays, GiveData, Disable, Enable, Delete]);
value!(bulk::Kind::ALL => &[bulk::Kind]);
function!(bulk::Kind::as_str, (a: bulk::Kind) -> &'static str);
function!(bulk::Kind::changes, (a: bool) -> &'static [bulk::Kind]);
implements!(&'static str: From<bulk::Kind>);
implements!(&'static str: From<&'static bulk::Kind>);
implements!(bulk::Kind: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
value!(bulk::LIST => db::List);
value!(bulk::MOST => usize);
variants!(bulk::Names, [Pattern { pattern: bulk::Pattern, count: usize }, Listed { rows: Vec<name_list::Row>, skip_bad: bool }]);
implements!(bulk::Names: Send + Sync);
whole_struct!(bulk::Pace, bulk::Pace { seconds_left: Option<i64>, trouble: Option<orders::Trouble> });
implements!(bulk::Pace: Send + Sync + Debug + Default);
whole_struct!(bulk::Pattern, bulk::Pattern { prefix: String, endings: bulk::Endings });
implements!(bulk::Pattern: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
whole_struct!(bulk::Preview, bulk::Preview { names: Vec<marzban::Username>, left_out: Vec<orders::LeftOut>, goods: catalog::Goods, cost: ledger::Cost, metered: bool, refund: Option<ledger::Sum>, losing: usize, quote: String, problem: Option<i18n::Message> });
implements!(bulk::Preview: Send + Sync);
variants!(bulk::State, [Running, Finished]);
value!(bulk::State::ALL => &[bulk::State]);
function!(bulk::State::as_str, (a: bulk::State) -> &'static str);
implements!(&'static str: From<bulk::State>);
implements!(&'static str: From<&'static bulk::State>);
implements!(bulk::State: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(bulk::cancel, (a: &app::App, b: &access::Member, c: ids::BatchId) -> error::Result<bulk::Batch>);
async_function!(bulk::delivered, (a: &PgPool, b: &bulk::Batch) -> error::Result<Vec<ids::SubscriberId>>);
async_function!(bulk::finish_due, (a: app::App) -> error::Result<()>);
async_function!(bulk::get, (a: &app::App, b: access::Scope, c: ids::BatchId) -> error::Result<bulk::Batch>);
async_function!(bulk::items, (a: &app::App, b: &bulk::Batch, c: &db::ListQuery) -> error::Result<db::Listing<orders::Order>>);
async_function!(bulk::list, (a: &app::App, b: access::Scope, c: &db::ListQuery) -> error::Result<db::Listing<bulk::Batch>>);
async_function!(bulk::pace, (a: &app::App, b: &bulk::Batch) -> error::Result<bulk::Pace>);
async_function!(bulk::place, (a: &app::App, b: &access::Member, c: &bulk::Job, d: &units::IdempotencyKey, e: &orders::Agreed) -> error::Result<bulk::Batch>);
async_function!(bulk::preview, (a: &app::App, b: &access::Member, c: &bulk::Job, d: &units::IdempotencyKey) -> error::Result<bulk::Preview>);
async_function!(bulk::preview_retry, (a: &app::App, b: &access::Member, c: ids::BatchId, d: &units::IdempotencyKey) -> error::Result<bulk::Preview>);
async_function!(bulk::retry, (a: &app::App, b: &access::Member, c: ids::BatchId, d: &units::IdempotencyKey, e: &orders::Agreed) -> error::Result<bulk::Batch>);

// catalog
variants!(catalog::Billing, [Prepaid, Plans, Sizes, Metered]);
value!(catalog::Billing::ALL => &[catalog::Billing]);
function!(catalog::Billing::as_str, (a: catalog::Billing) -> &'static str);
implements!(&'static str: From<catalog::Billing>);
implements!(&'static str: From<&'static catalog::Billing>);
implements!(catalog::Billing: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(catalog::Buyer, catalog::Buyer { tier: Option<ids::TierId>, billing: catalog::Billing, meter: catalog::Meter });
implements!(catalog::Buyer: Send + Sync + Clone + Copy + Debug);
fields!(catalog::CustomOffer, { server_id: ids::ServerId, server_name: String, protocols: marzban::Protocols });
function!(catalog::CustomOffer::rate, (a: &catalog::CustomOffer) -> catalog::Rate);
implements!(catalog::CustomOffer: Send + Sync + Clone + Debug);
whole_struct!(catalog::Fit<'static>, catalog::Fit { plan: Option<&'static catalog::Offer>, is_exact: bool, cost: ledger::Cost });
implements!(catalog::Fit<'static>: Send + Sync + Clone + Copy);
whole_struct!(catalog::Gain, catalog::Gain { data: units::Limit<units::Bytes>, coming: units::Bytes, days: units::Limit<units::Days> });
function!(catalog::Gain::all_data, (a: &catalog::Gain) -> units::Limit<units::Bytes>);
function!(catalog::Gain::is_nothing, (a: &catalog::Gain) -> bool);
implements!(catalog::Gain: Send + Sync + Clone + Copy + Debug + PartialEq);
whole_struct!(catalog::Goods, catalog::Goods { data_limit: units::Limit<units::Bytes>, days: units::Limit<units::Days>, start: catalog::Start, latest_start_days: Option<units::Days>, refill_days: Option<units::Days>, protocols: marzban::Protocols });
function!(catalog::Goods::of, (a: units::Limit<units::Bytes>, b: units::Limit<units::Days>) -> catalog::Goods);
function!(catalog::Goods::nothing, () -> catalog::Goods);
function!(catalog::Goods::is_nothing, (a: &catalog::Goods) -> bool);
function!(catalog::Goods::size, (a: &catalog::Goods) -> i18n::Message);
function!(catalog::Goods::allowances, (a: &catalog::Goods) -> i32);
function!(catalog::Goods::all_data, (a: &catalog::Goods) -> units::Limit<units::Bytes>);
function!(catalog::Goods::term_from, (a: &catalog::Goods, b: units::Time) -> marzban::Term);
implements!(catalog::Goods: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static> + sqlx::FromRow<'static, sqlx::postgres::PgRow>);
variants!(catalog::Item, [
    Plan { 0: ids::PlanId },
    Custom { server: ids::ServerId, data: units::Bytes, days: units::Days, start: catalog::Start }
]);
implements!(catalog::Item: Send + Sync + Clone + Copy + Debug + Serialize + Deserialize<'static>);
whole_struct!(catalog::Meter, catalog::Meter { wallet: bool, quota: bool });
implements!(catalog::Meter: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Serialize + Deserialize<'static>);
whole_struct!(catalog::Need, catalog::Need { gain: catalog::Gain, begins_hold: bool, never_expires: bool, refill: Option<(units::Days, units::Bytes)>, renewal: catalog::Renewal });
function!(['a] catalog::Need::fit, (a: &catalog::Need, b: &'a [catalog::Offer], c: Option<ledger::Cost>) -> Option<catalog::Fit<'a>>);
implements!(catalog::Need: Send + Sync + Clone + Debug);
fields!(catalog::Offer, { server_id: ids::ServerId, servers: Vec<ids::ServerId>, server_name: String, server_silent: bool, plan: Option<(ids::PlanId, String)>, number: Option<i32>, goods: catalog::Goods, price: units::Money, trial: Option<catalog::plans::Trial>, meter: catalog::Meter, list_price: units::Money, inbounds: marzban::Inbounds });
function!(catalog::Offer::quote, (a: &catalog::Offer) -> String);
function!(catalog::Offer::cost, (a: &catalog::Offer) -> ledger::Cost);
function!(catalog::Offer::is_on, (a: &catalog::Offer, b: ids::ServerId) -> bool);
function!(catalog::Offer::deliverable, (a: &catalog::Offer) -> error::Result<catalog::Goods>);
implements!(catalog::Offer: Send + Sync + Clone + Debug);
variants!(catalog::QuotaCounts, [Allocated, Consumed]);
value!(catalog::QuotaCounts::ALL => &[catalog::QuotaCounts]);
function!(catalog::QuotaCounts::as_str, (a: catalog::QuotaCounts) -> &'static str);
implements!(&'static str: From<catalog::QuotaCounts>);
implements!(&'static str: From<&'static catalog::QuotaCounts>);
implements!(catalog::QuotaCounts: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(catalog::Rate, catalog::Rate { per_gb: units::Money, per_day: units::Money });
implements!(catalog::Rate: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
variants!(catalog::Renewal, [No, ByAnyPlan, Like { 0: [units::Limit<units::Bytes>; 3], 1: [units::Limit<units::Days>; 2] }]);
implements!(catalog::Renewal: Send + Sync + Clone + Debug);
variants!(catalog::Start, [Now, FirstUse]);
value!(catalog::Start::ALL => &[catalog::Start]);
function!(catalog::Start::as_str, (a: catalog::Start) -> &'static str);
implements!(&'static str: From<catalog::Start>);
implements!(&'static str: From<&'static catalog::Start>);
implements!(catalog::Start: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(catalog::addition, (a: impl PgExecutor<'_>, b: catalog::Buyer, c: ids::ServerId, d: units::Bytes, e: units::Days, f: &units::Currency) -> error::Result<ledger::Cost>);
async_function!(catalog::custom_offers, (a: impl PgExecutor<'_>, b: catalog::Buyer) -> error::Result<Vec<catalog::CustomOffer>>);
async_function!(catalog::offer, (a: impl PgExecutor<'_>, b: catalog::Buyer, c: catalog::Item, d: &units::Currency) -> error::Result<catalog::Offer>);
async_function!(catalog::offers_on, (a: impl PgExecutor<'_>, b: catalog::Buyer, c: ids::ServerId, d: &units::Currency) -> error::Result<Vec<catalog::Offer>>);
async_function!(catalog::plan_offers, (a: impl PgExecutor<'_>, b: catalog::Buyer, c: &units::Currency) -> error::Result<Vec<catalog::Offer>>);
async_function!(catalog::worth, (a: impl PgExecutor<'_>, b: catalog::Buyer, c: ids::ServerId, d: units::Bytes, e: units::Days, f: &units::Currency) -> error::Result<Option<units::Money>>);
whole_struct!(catalog::plans::Draft, catalog::plans::Draft { trial: Option<catalog::plans::Trial>, name: units::Name, goods: catalog::Goods, price: units::Money, steering: catalog::plans::Steering });
implements!(catalog::plans::Draft: Send + Sync + Clone + Debug);
value!(catalog::plans::LIST => db::List);
fields!(catalog::plans::Plan, { id: ids::PlanId, server_id: ids::ServerId, server_name: String, name: String, goods: catalog::Goods, price: units::Money, archived: bool, steering: catalog::plans::Steering });
function!(catalog::plans::Plan::is_on, (a: &catalog::plans::Plan, b: ids::ServerId) -> bool);
function!(catalog::plans::Plan::trial, (a: &catalog::plans::Plan) -> Option<catalog::plans::Trial>);
implements!(catalog::plans::Plan: Send + Sync + Debug + db::Listed);
whole_struct!(catalog::plans::Steering, catalog::plans::Steering { avoids_sick_nodes: bool, also_on: Vec<ids::ServerId> });
implements!(catalog::plans::Steering: Send + Sync + Clone + Debug + Default + sqlx::FromRow<'static, sqlx::postgres::PgRow>);
whole_struct!(catalog::plans::Trial, catalog::plans::Trial { cap: i32, days: units::Days });
function!(catalog::plans::Trial::parse_cap, (a: &str) -> error::Result<i32, units::Invalid>);
implements!(catalog::plans::Trial: Send + Sync + Clone + Copy + Debug);
async_function!(catalog::plans::add, (a: &app::App, b: &access::Operator, c: ids::ServerId, d: &[catalog::plans::Draft]) -> error::Result<Vec<ids::PlanId>>);
async_function!(catalog::plans::all, (a: &PgPool, b: &access::Operator) -> error::Result<Vec<catalog::plans::Plan>>);
async_function!(catalog::plans::avoid_sick_nodes, (a: &app::App, b: &access::Operator, c: &[ids::PlanId]) -> error::Result<()>);
async_function!(catalog::plans::get, (a: &PgPool, b: &access::Operator, c: ids::PlanId) -> error::Result<catalog::plans::Plan>);
async_function!(catalog::plans::list, (a: &app::App, b: &access::Operator, c: &db::ListQuery) -> error::Result<db::Listing<catalog::plans::Plan>>);
async_function!(catalog::plans::set_archived, (a: &app::App, b: &access::Operator, c: ids::PlanId, d: bool) -> error::Result<()>);
async_function!(catalog::plans::update, (a: &app::App, b: &access::Operator, c: ids::PlanId, d: &catalog::plans::Draft) -> error::Result<()>);
whole_struct!(catalog::rates::ServerRate, catalog::rates::ServerRate { server_id: ids::ServerId, server_name: String, rate: catalog::Rate, protocols: marzban::Protocols });
implements!(catalog::rates::ServerRate: Send + Sync + Debug);
async_function!(catalog::rates::all, (a: &PgPool, b: &access::Operator) -> error::Result<Vec<catalog::rates::ServerRate>>);
async_function!(catalog::rates::get, (a: &PgPool, b: &access::Operator, c: ids::ServerId) -> error::Result<Option<catalog::rates::ServerRate>>);
async_function!(catalog::rates::remove, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<()>);
async_function!(catalog::rates::set, (a: &app::App, b: &access::Operator, c: ids::ServerId, d: catalog::Rate, e: &marzban::Protocols) -> error::Result<()>);
whole_struct!(catalog::tiers::Draft, catalog::tiers::Draft { name: units::Name, discount: units::Percent, offers_new_plans: bool, offers_custom_sizes: bool, exceptions: catalog::tiers::Exceptions });
implements!(catalog::tiers::Draft: Send + Sync + Clone + Debug);
whole_struct!(catalog::tiers::Exceptions, catalog::tiers::Exceptions { plans: std::collections::BTreeMap<ids::PlanId, catalog::tiers::PlanTerms>, rates: std::collections::BTreeMap<ids::ServerId, catalog::Rate> });
implements!(catalog::tiers::Exceptions: Send + Sync + Clone + Debug + Default);
value!(catalog::tiers::LIST => db::List);
whole_struct!(catalog::tiers::PlanTerms, catalog::tiers::PlanTerms { offered: bool, price: Option<units::Money> });
implements!(catalog::tiers::PlanTerms: Send + Sync + Clone + Copy + Debug);
whole_struct!(catalog::tiers::Tier, catalog::tiers::Tier { id: ids::TierId, name: String, discount: units::Percent, offers_new_plans: bool, offers_custom_sizes: bool, resellers: i64, own_prices: i64 });
implements!(catalog::tiers::Tier: Send + Sync + Debug + db::Listed);
async_function!(catalog::tiers::all, (a: &PgPool, b: &access::Operator) -> error::Result<Vec<catalog::tiers::Tier>>);
async_function!(catalog::tiers::get, (a: &PgPool, b: &access::Operator, c: ids::TierId) -> error::Result<(catalog::tiers::Tier, catalog::tiers::Exceptions)>);
async_function!(catalog::tiers::list, (a: &app::App, b: &access::Operator, c: &db::ListQuery) -> error::Result<db::Listing<catalog::tiers::Tier>>);
async_function!(catalog::tiers::remove, (a: &app::App, b: &access::Operator, c: ids::TierId) -> error::Result<()>);
async_function!(catalog::tiers::save, (a: &app::App, b: &access::Operator, c: Option<ids::TierId>, d: &catalog::tiers::Draft) -> error::Result<ids::TierId>);

// cli
function!(cli::main, () -> std::process::ExitCode);

// clock
function!(clock::Clock::now, (a: &clock::Clock) -> units::Time);
function!(clock::Clock::advance, (a: &clock::Clock, b: std::time::Duration) -> ());
function!(clock::Clock::days_ago, (a: u32) -> clock::Clock);
implements!(clock::Clock: Send + Sync + Clone + Debug + Default);
function!(clock::back_off, (a: i32) -> chrono::TimeDelta);

// config
whole_struct!(config::Backups, config::Backups { folder: std::path::PathBuf, every: chrono::TimeDelta, keep: usize, database_url: secrecy::SecretString, key: Option<secrecy::SecretString> });
implements!(config::Backups: Send + Sync + Clone + Debug);
whole_struct!(config::Config, config::Config { public_url: String, trusted_proxies: Vec<ipnet::IpNet>, marzban_timeout: std::time::Duration, service_timeout: std::time::Duration, usage_period: std::time::Duration, order_wait: std::time::Duration, sweep_rest: std::time::Duration, sample_every: Option<std::time::Duration>, tick: std::time::Duration, backups: Option<config::Backups>, metrics_token: Option<secrecy::SecretString> });
function!(config::Config::listening_on, (a: std::net::SocketAddr) -> config::Config);
function!(config::Config::is_local, (a: &config::Config) -> bool);
function!(config::Config::is_https, (a: &config::Config) -> bool);
implements!(config::Config: Send + Sync + Clone + Debug);
function!(config::is_local_url, (a: &str) -> bool);
function!(config::parse_proxies, (a: &str) -> anyhow::Result<Vec<ipnet::IpNet>>);
function!(config::parse_public_url, (a: &str) -> anyhow::Result<String>);

// convert
variants!(convert::Format, [
    Links,
    Base64,
    Clash,
    Mihomo,
    Stash,
    SingBox,
    SingBox111,
    Xray,
    Surfboard,
    Surge,
    Loon,
    QuantumultX,
    Outline,
    Sip008
]);
value!(convert::Format::ALL => &[convert::Format]);
value!(convert::Format::MARZBAN_NAMES => [(&str, convert::Format); 3]);
function!(convert::Format::as_str, (a: convert::Format) -> &'static str);
function!(convert::Format::title, (a: convert::Format) -> &'static str);
function!(convert::Format::extension, (a: convert::Format) -> &'static str);
function!(convert::Format::content_type, (a: convert::Format) -> &'static str);
function!(convert::Format::choose, (a: Option<convert::Format>, b: &str) -> convert::Format);
implements!(convert::Format: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display + std::str::FromStr);
value!(convert::MOST_BYTES => usize);
value!(convert::MOST_LINKS => usize);
whole_struct!(convert::Node, convert::Node { protocol: convert::Protocol, host: String, port: u16, credential: String, method: Option<String>, alter_id: Option<u16>, transport: convert::Transport, header_type: Option<String>, path: Option<String>, early_data: Option<u32>, host_header: Option<String>, service_name: Option<String>, mode: Option<String>, seed: Option<String>, extra: Option<serde_json::Map<String, serde_json::Value>>, security: convert::Security, sni: Option<String>, alpn: Vec<String>, fingerprint: Option<String>, insecure: bool, public_key: Option<String>, short_id: Option<String>, spider_x: Option<String>, flow: Option<String>, plugin: Option<String>, name: String });
function!(convert::Node::address, (a: &convert::Node) -> String);
implements!(convert::Node: Send + Sync + Clone + PartialEq + Serialize + Debug);
whole_struct!(convert::Options, convert::Options { url: Option<String>, used: Option<i64>, left: Option<i64>, mlkem: bool });
implements!(convert::Options: Send + Sync + Clone + Debug + Default);
whole_struct!(convert::Profile, convert::Profile { body: String, kept: usize, skipped: Vec<convert::Skipped> });
implements!(convert::Profile: Send + Sync + Clone + Debug);
variants!(convert::Protocol, [Vless, Vmess, Trojan, Ss]);
implements!(convert::Protocol: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize + Display + std::str::FromStr + TryFrom<&'static str>);
variants!(convert::Security, [None, Tls, Reality]);
implements!(convert::Security: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize + Display);
whole_struct!(convert::Skipped, convert::Skipped { number: usize, name: String, why: i18n::Message });
function!(convert::Skipped::refused, (a: usize, b: &str, c: i18n::Message) -> convert::Skipped);
function!(convert::Skipped::message, (a: &convert::Skipped) -> i18n::Message);
implements!(convert::Skipped: Send + Sync + Clone + Debug + PartialEq);
variants!(convert::Transport, [Tcp, Ws, Grpc, HttpUpgrade, Xhttp, Kcp, H2, Quic]);
implements!(convert::Transport: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize + Display);
whole_struct!(convert::UnknownFormat, convert::UnknownFormat {});
implements!(convert::UnknownFormat: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + std::error::Error + Display);
function!(convert::convert, (a: &[String], b: convert::Format, c: &convert::Options) -> convert::Profile);
function!(convert::parse, (a: &str) -> Result<convert::Node, i18n::Message>);
function!(convert::split, (a: &str) -> Result<Vec<String>, i18n::Message>);
function!(convert::too_large, () -> i18n::Message);
whole_struct!(convert::apps::Import, convert::apps::Import { app: &'static str, link: String, format: convert::Format });
implements!(convert::apps::Import: Send + Sync + Clone + Debug + PartialEq);
variants!(convert::apps::Platform, [Android, Ios, Windows, Mac, Linux]);
value!(convert::apps::Platform::ALL => &[convert::apps::Platform]);
function!(convert::apps::Platform::as_str, (a: convert::apps::Platform) -> &'static str);
function!(convert::apps::Platform::title, (a: convert::apps::Platform) -> &'static str);
function!(convert::apps::Platform::of_user_agent, (a: &str) -> Option<convert::apps::Platform>);
implements!(&'static str: From<convert::apps::Platform>);
implements!(&'static str: From<&'static convert::apps::Platform>);
implements!(convert::apps::Platform: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Display + std::str::FromStr + TryFrom<&'static str>);
function!(convert::apps::imports, (a: convert::apps::Platform, b: &str, c: &str) -> Vec<convert::apps::Import>);

// data_dir
function!(data_dir::default_place, () -> anyhow::Result<std::path::PathBuf>);
function!(data_dir::make_private_folder, (a: &std::path::Path) -> anyhow::Result<()>);
function!(data_dir::store_key, (a: &std::path::Path, b: &str) -> anyhow::Result<String>);
function!(data_dir::stored_key, (a: &std::path::Path) -> anyhow::Result<Option<String>>);

// db
function!(db::Binaries::find, (a: Option<u32>) -> anyhow::Result<db::Binaries>);
function!(db::Binaries::program, (a: &db::Binaries, b: &str) -> std::path::PathBuf);
implements!(db::Binaries: Send + Sync + Clone + Debug);
async_function!(db::Cluster::serve, (a: &std::path::Path, b: db::Durability) -> anyhow::Result<db::Cluster>);
async_function!(db::Cluster::visit, (a: &std::path::Path) -> anyhow::Result<db::Cluster>);
function!(db::Cluster::exists_in, (a: &std::path::Path) -> bool);
function!(db::Cluster::options, (a: &db::Cluster) -> sqlx::postgres::PgConnectOptions);
function!(db::Cluster::url, (a: &db::Cluster) -> String);
async_function!(db::Cluster::died, (a: &mut db::Cluster) -> anyhow::Error);
implements!(db::Cluster: Send + Sync + Debug);
variants!(db::Durability, [Kept, Throwaway]);
implements!(db::Durability: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
whole_struct!(db::List, db::List { columns: &'static str, from: &'static str, owner: &'static str, search: &'static str, index: Option<&'static str>, filters: &'static [(&'static str, &'static str)], sorts: &'static [db::Sort] });
async_function!([T: db::Listed] db::List::one, (a: &db::List, b: &PgPool, c: Option<uuid::Uuid>, d: T::Id) -> error::Result<T>);
async_function!([T: db::Listed] db::List::all, (a: &db::List, b: &PgPool) -> error::Result<Vec<T>>);
async_function!([T: db::Listed] db::List::page, (a: &db::List, b: &PgPool, c: Option<uuid::Uuid>, d: &db::ListQuery, e: units::Time) -> error::Result<db::Listing<T>>);
async_function!([T: db::Listed] db::List::ids::<T>, (a: &db::List, b: &PgPool, c: Option<uuid::Uuid>, d: &db::ListQuery, e: units::Time, f: usize) -> error::Result<Vec<T::Id>>);
async_function!([T: db::Listed] db::List::these, (a: &db::List, b: &PgPool, c: Option<uuid::Uuid>, d: Vec<T::Id>) -> error::Result<Vec<T>>);
implements!(db::List: Send + Sync);
whole_struct!(db::ListQuery, db::ListQuery { search: String, filter: Option<String>, sort: Option<String>, after: Option<String>, before: Option<String>, limit: Option<usize>, within: Option<std::ops::Range<i64>>, during: (Option<units::Time>, Option<units::Time>) });
value!(db::ListQuery::MOST_ROWS => usize);
function!(db::ListQuery::first, (a: usize, b: Option<&str>, c: &str) -> db::ListQuery);
implements!(db::ListQuery: Send + Sync + Clone + Debug + Default);
function!([This: db::Listed] <This as db::Listed>::id, (a: &This) -> This::Id);
whole_struct!(db::Listing<u8>, db::Listing { items: Vec<u8>, next: Option<String>, previous: Option<String> });
implements!(db::Listing<u8>: Send + Sync + Debug);
variants!(db::Sort, [Up { 0: &'static str, 1: &'static str }, Down { 0: &'static str, 1: &'static str }]);
function!(db::Sort::name, (a: &db::Sort) -> &'static str);
implements!(db::Sort: Send + Sync);
fields!(db::Tools, { is_empty: bool, migration: Option<i64> });
async_function!(db::Tools::of, (a: &str) -> anyhow::Result<db::Tools>);
function!(db::Tools::dump, (a: &db::Tools, b: &mut dyn std::io::Write) -> anyhow::Result<()>);
function!(db::Tools::restore, (a: &db::Tools, b: &mut dyn std::io::Read) -> anyhow::Result<()>);
implements!(db::Tools: Send + Sync);
async_function!(db::alone, (a: &PgPool, b: &str, c: uuid::Uuid, d: impl Future<Output = error::Result<()>>) -> error::Result<()>);
async_function!(db::analyse, (a: &PgPool) -> sqlx::Result<()>);
async_function!([F: Future<Output = sqlx::Result<sqlx::postgres::PgQueryResult>>] db::in_steps, (a: impl Fn(i64) -> F) -> error::Result<()>);
async_function!(db::in_turn, (a: &PgPool, b: &str) -> error::Result<Option<sqlx::Transaction<'static, Postgres>>>);
async_function!(db::is_up, (a: &PgPool) -> bool);
function!(db::newest_migration, () -> i64);
async_function!(db::open, (a: sqlx::postgres::PgConnectOptions) -> anyhow::Result<PgPool>);

// demo
value!(demo::DAYS => u32);
fields!(demo::Demo, { password: String });
implements!(demo::Demo: Send + Sync);
value!(demo::LOGINS => [demo::Login; 4]);
whole_struct!(demo::Login, demo::Login { name: &'static str, about: &'static str });
implements!(demo::Login: Send + Sync);
async_function!(demo::fill, (a: &app::App, b: std::net::SocketAddr) -> error::Result<demo::Demo>);

// drift
whole_struct!(drift::Drift, drift::Drift { id: ids::DriftId, found: orders::Found, reseller_name: String, server_name: String, found_at: units::Time, amount: Option<units::Money> });
function!(drift::Drift::can_revert, (a: &drift::Drift) -> bool);
implements!(drift::Drift: Send + Sync + Debug + db::Listed);
value!(drift::LIST => db::List);
async_function!(drift::apply_policies, (a: app::App) -> error::Result<()>);
async_function!(drift::count, (a: &app::App, b: &access::Operator) -> error::Result<(i64, Option<units::Time>)>);
async_function!(drift::list, (a: &app::App, b: &access::Operator, c: &db::ListQuery) -> error::Result<db::Listing<drift::Drift>>);
async_function!(drift::resolve, (a: &app::App, b: &access::Operator, c: ids::DriftId, d: orders::Resolution, e: Option<units::Money>) -> error::Result<orders::Order>);

// error
function!([T, This: error::AtField<T>] <This as error::AtField<T>>::at, (a: This, b: &str) -> error::Result<T>);
variants!(error::Error, [Refused { 0: error::Refusal }, NotFound, Forbidden, Internal { 0: anyhow::Error }]);
implements!(http::Complaint: From<error::Error>);
implements!(error::Error: Send + Sync + Debug + std::error::Error + Display + From<anyhow::Error> + From<sqlx::Error> + axum::response::IntoResponse + From<marzban::Failure>);
function!([T, This: error::OnConstraint<T>] <This as error::OnConstraint<T>>::on_constraint, (a: This, b: &str, c: impl FnOnce() -> error::Error) -> error::Result<T>);
whole_struct!(error::Refusal, error::Refusal { kind: error::RefusalKind, field: Option<String>, message: i18n::Message });
implements!(error::Refusal: Send + Sync + Clone + Debug + Display);
variants!(error::RefusalKind, [Malformed, Unauthorized, Forbidden, Invalid, Conflict, Short, TooLarge, Throttled, Unavailable]);
function!(error::RefusalKind::status, (a: error::RefusalKind) -> axum::http::StatusCode);
function!(error::RefusalKind::because, (a: error::RefusalKind, b: impl Into<i18n::Message>) -> error::Error);
function!(error::RefusalKind::at, (a: error::RefusalKind, b: &str, c: impl Into<i18n::Message>) -> error::Error);
implements!(error::RefusalKind: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
same_type!(error::Result<u8, u8>, Result<u8, u8>);

// events
whole_struct!(events::About, events::About { reseller: Option<ids::ResellerId>, subscriber: Option<ids::SubscriberId>, order: Option<ids::OrderId> });
value!(events::About::PANEL => events::About);
function!(events::About::reseller, (a: impl Into<Option<ids::ResellerId>>) -> events::About);
implements!(events::About: Send + Sync + Clone + Copy + Debug + Default);
variants!(events::Event, [
    Sold { data_limit: units::Limit<units::Bytes>, days: units::Limit<units::Days>, amount: units::Money },
    OrderDone { order: String, data_limit: units::Limit<units::Bytes>, days: units::Limit<units::Days>, amount: units::Money },
    Given { data_limit: units::Limit<units::Bytes>, days: units::Limit<units::Days> },
    BatchPlaced { batch: ids::BatchId, orders: i32, amount: units::Money },
    BatchCancelled { batch: ids::BatchId },
    BatchFinished { batch: ids::BatchId, done: i64, failed: i64 },
    Refunded { amount: units::Money, bytes: units::Bytes },
    AutoRenewSet { plan: Option<String> },
    AutoRenewFailed { cause: String },
    OrderFailed,
    OrderRetried,
    OrderCancelled,
    OrderReleased,
    OrderLandedLate,
    OrderWasDelayed,
    StatusChanged { from: marzban::Status, to: marzban::Status },
    DataLimitChanged { from: units::Limit<units::Bytes>, to: units::Limit<units::Bytes> },
    ExpiryChanged { from: units::Limit<units::Time>, to: units::Limit<units::Time> },
    UsageReset { used: units::Bytes },
    LinkRevoked,
    DataRunningLow { percent_used: i64 },
    TimeRunningLow { expire: units::Time },
    DeletedInMarzban,
    FoundAgain,
    TransferMade { transfer: i64 },
    PaymentSetupChanged { methods: Vec<String>, card: Option<String>, usd_rate: Option<units::Money>, terms: serde_json::Value },
    PaymentToReview { payment: ids::PaymentId },
    PaymentRejected { payment: ids::PaymentId, reason: String },
    PaymentDenied { payment: ids::PaymentId },
    PurchaseFailed { payment: ids::PaymentId },
    VouchersMade { count: i32, amount: units::Money },
    VoucherWithdrawn { voucher: ids::VoucherId },
    DueDaysSet { days: Option<units::Days> },
    QuotaLifted,
    ResellerSuspended { suspended: bool },
    ResellerBlocked { blocked: bool },
    AllUsersSwitched { server: ids::ServerId, enabled: bool },
    OldAdminLockedOut { server: ids::ServerId, admin: String },
    SyncSet { server: ids::ServerId, drift_policy: String, poll_percent: i32 },
    LinksSet { server: ids::ServerId, links: String, mlkem: bool },
    DomainChosen { url: String, only_links: bool },
    DomainRemoved { url: String },
    BrandSaved { name: String, support: Option<String> },
    ResellerSaved { name: String, tier_name: Option<String>, prefix: String, credit_limit: units::Money, max_subscribers: Option<i32>, billing: serde_json::Value },
    ServerSaved { server: ids::ServerId, name: String, url: String, terms: serde_json::Value },
    ServerRemoved { server: ids::ServerId, name: String },
    PlanSaved { plan: ids::PlanId, name: String, data_limit: units::Limit<units::Bytes>, days: units::Limit<units::Days>, price: units::Money, terms: serde_json::Value },
    PlanArchived { plan: ids::PlanId, archived: bool },
    PlansSteered { plans: Vec<ids::PlanId> },
    NodeChanged { server: ids::ServerId, name: String, change: String },
    CompensationGiven { incident: ids::IncidentId, days: units::Days, subscribers: i64 },
    RateSet { server: ids::ServerId, per_gb: units::Money, per_day: units::Money },
    RateRemoved { server: ids::ServerId },
    TierSaved { tier: ids::TierId, name: String, discount: units::Percent, terms: serde_json::Value },
    TierRemoved { tier: ids::TierId, name: String },
    SettingsChanged { language: i18n::Language, currency: units::Currency, time_zone: String, rules: serde_json::Value },
    BotSet { bot: Option<i64>, api_url: Option<String> },
    RemindersSet { rules: serde_json::Value },
    WordingSet { reminder: String, language: i18n::Language, text: Option<String> },
    ChatLinked { chat: Option<i64> },
    MemberSaved { member: ids::MemberId, role: String, status: String, daily_cap: Option<units::Money> },
    Invited { name: String, role: String, daily_cap: Option<units::Money> },
    InvitationWithdrawn { name: String },
    ResetLinkMade { member: ids::MemberId },
    SecondFactorSet { member: ids::MemberId, enabled: bool },
    RecoveryCodesRenewed,
    LoggedIn,
    LoginFailed { member: ids::MemberId },
    LoginEnded,
    IdentitySet { terms: serde_json::Value },
    TenantSet { tenant: Option<String> },
    TierLicensed { tier_name: Option<String> },
    PasswordChanged { member: ids::MemberId },
    ApiLoginSaved { login: String, name: String, server: ids::ServerId, daily_cap: Option<units::Money>, per_minute: Option<i32> },
    ApiLoginRevoked { login: String },
    TokenAdded { member: ids::MemberId, name: String },
    TokenRevoked { member: ids::MemberId, name: String }
]);
function!(events::Event::is_news, (a: &events::Event) -> bool);
function!(events::Event::message, (a: &events::Event) -> Option<i18n::Message>);
function!(events::Event::topic, (a: &events::Event) -> Option<events::Topic>);
implements!(events::Event: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static>);
value!(events::KEPT_FOR => chrono::TimeDelta);
whole_struct!(events::Moment, events::Moment { at: units::Time, actor: Option<String>, order: Option<ids::OrderId>, message: i18n::Message });
implements!(events::Moment: Send + Sync + Debug);
whole_struct!(events::Stamp, events::Stamp { at: units::Time, by: Option<ids::MemberId> });
implements!(events::Stamp: Send + Sync + Clone + Copy + Debug);
variants!(events::Topic, [Money, Prices, Access, Logins, Settings, Service]);
value!(events::Topic::ALL => &[events::Topic]);
function!(events::Topic::as_str, (a: events::Topic) -> &'static str);
implements!(&'static str: From<events::Topic>);
implements!(&'static str: From<&'static events::Topic>);
implements!(events::Topic: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
opaque_function!([F: Future] events::coming_from, (a: Option<std::net::IpAddr>, b: F) -> Future<Output = F::Output>);
function!(events::origin, () -> Option<std::net::IpAddr>);
async_function!(events::prune, (a: app::App) -> error::Result<()>);
async_function!(events::record, (a: impl PgExecutor<'_>, b: events::Stamp, c: events::About, d: events::Event) -> error::Result<()>);
async_function!(events::timeline, (a: &PgPool, b: events::About) -> error::Result<Vec<events::Moment>>);

// export
variants!(export::Format, [Xlsx, Csv, Txt]);
value!(export::Format::ALL => &[export::Format]);
function!(export::Format::as_str, (a: export::Format) -> &'static str);
implements!(&'static str: From<export::Format>);
implements!(&'static str: From<&'static export::Format>);
implements!(export::Format: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
variants!(export::Rows, [Matching { 0: db::ListQuery }, These { 0: Vec<ids::SubscriberId> }]);
implements!(export::Rows: Send + Sync);
whole_struct!(export::Sheet, export::Sheet { subscribers: Vec<subscribers::Subscriber>, number: usize, last_number: usize, total: usize });
function!(export::Sheet::first_card, (a: &export::Sheet) -> usize);
function!(export::Sheet::last_card, (a: &export::Sheet) -> usize);
implements!(export::Sheet: Send + Sync);
async_function!(export::audit_log, (a: &app::App, b: &i18n::Locale, c: &access::Member, d: access::Scope, e: db::ListQuery, f: export::Format) -> error::Result<axum::response::Response>);
function!(export::dated, (a: &str, b: &i18n::Locale, c: units::Time) -> String);
async_function!(export::month, (a: &app::App, b: &i18n::Locale, c: &resellers::Reseller, d: units::Month, e: export::Format) -> error::Result<axum::response::Response>);
async_function!(export::orders, (a: &app::App, b: &i18n::Locale, c: access::Scope, d: db::ListQuery, e: export::Format, f: &str) -> error::Result<axum::response::Response>);
async_function!(export::sheet, (a: &app::App, b: access::Scope, c: export::Rows, d: usize) -> error::Result<export::Sheet>);
async_function!(export::statement, (a: &app::App, b: &i18n::Locale, c: &resellers::Reseller, d: ledger::Asset, e: db::ListQuery, f: export::Format, g: &str) -> error::Result<axum::response::Response>);
async_function!(export::subscribers, (a: &app::App, b: &i18n::Locale, c: access::Scope, d: export::Rows, e: export::Format, f: &str) -> error::Result<axum::response::Response>);

// gateways
whole_struct!(gateways::Account, gateways::Account { url: outbound::Address, key: gateways::Secret });
function!(gateways::Account::is_sandbox, (a: &gateways::Account) -> bool);
implements!(gateways::Account: Send + Sync + Clone + Serialize + Deserialize<'static>);
function!(gateways::Client::new, (a: gateways::Account, b: Option<&outbound::Proxy>, c: std::time::Duration) -> anyhow::Result<gateways::Client>);
implements!(gateways::Client: Send + Sync);
variants!(gateways::Fault, [Unreachable { proxied: bool }, NoAnswer, Stranger { status: u16 }, Refused { code: i64, detail: String }]);
function!(gateways::Fault::message, (a: &gateways::Fault) -> i18n::Message);
implements!(gateways::Fault: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static>);
whole_struct!(gateways::Invoice, gateways::Invoice { id: String, pay_url: String, amount: rust_decimal::Decimal, unit: String, rate: Option<rust_decimal::Decimal> });
implements!(gateways::Invoice: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
function!(gateways::Secret::parse, (a: &str) -> Result<gateways::Secret, units::Invalid>);
implements!(gateways::Secret: Send + Sync + Clone + PartialEq + Serialize + Deserialize<'static>);
variants!(gateways::nowpayments::Deposit, [
    Missing,
    Foreign,
    UnderWay,
    Void,
    Whole { 0: rust_decimal::Decimal },
    Odd { coins: rust_decimal::Decimal, arrived: String, asked: String, is_final: bool }
]);
implements!(gateways::nowpayments::Deposit: Send + Sync + Debug + PartialEq);
value!(gateways::nowpayments::USUAL_URL => &str);
async_function!(gateways::nowpayments::create, (a: &gateways::Client, b: rust_decimal::Decimal, c: &str, d: &str, e: &str) -> Result<gateways::Invoice, gateways::Fault>);
async_function!(gateways::nowpayments::deposit, (a: &gateways::Client, b: &gateways::Invoice, c: &str, d: &str) -> Result<gateways::nowpayments::Deposit, gateways::Fault>);
function!(gateways::nowpayments::notified, (a: &gateways::Secret, b: &[u8], c: &[u8]) -> Option<String>);
function!(gateways::nowpayments::parse_deposit_id, (a: &str) -> Result<String, units::Invalid>);
value!(gateways::zarinpal::LEAST_RIALS => i64);
value!(gateways::zarinpal::MOST_RIALS => i64);
value!(gateways::zarinpal::USUAL_URL => &str);
variants!(gateways::zarinpal::Verified, [Paid { 0: String }, NotPaid, OtherAmount]);
implements!(gateways::zarinpal::Verified: Send + Sync + Debug + PartialEq);
async_function!(gateways::zarinpal::create, (a: &gateways::Client, b: i64, c: &str, d: &str) -> Result<gateways::Invoice, gateways::Fault>);
function!(gateways::zarinpal::is_sandbox, (a: &gateways::Invoice) -> bool);
function!(gateways::zarinpal::parse_merchant, (a: &str) -> Result<gateways::Secret, units::Invalid>);
async_function!(gateways::zarinpal::verify, (a: &gateways::Client, b: &gateways::Invoice) -> Result<gateways::zarinpal::Verified, gateways::Fault>);

// hooks
function!(hooks::router, () -> axum::Router<app::App>);

// http
value!(http::BODY_LIMIT => usize);
whole_struct!(http::Complaint, http::Complaint { status: axum::http::StatusCode, field: Option<String>, message: i18n::Message });
function!(http::Complaint::in_response, (a: &axum::response::Response) -> Option<std::sync::Arc<http::Complaint>>);
function!(http::Complaint::problem, (a: &http::Complaint, b: &i18n::Locale) -> axum::response::Response);
implements!(http::Complaint: Send + Sync + Debug + From<error::Error> + axum::response::IntoResponse);
whole_struct!(http::Id<u8>, http::Id { 0: u8 });
implements!(http::Id<u8>: Send + Sync);
implements!(http::Problem: Send + Sync + Serialize + utoipa::ToSchema);
function!(http::bearer, (a: &axum::http::HeaderMap) -> Option<&str>);
function!(http::broken_json, (a: serde_json::Error) -> error::Error);
function!(http::host, (a: &axum::http::HeaderMap) -> &str);
async_function!(http::not_found, () -> error::Error);
async_function!(http::read_body, (a: axum::body::Body, b: usize) -> error::Result<Vec<u8>>);
async_function!(http::read_upload, (a: axum::body::Body) -> error::Result<Vec<u8>>);
function!(http::visitor, (a: std::net::IpAddr, b: &axum::http::HeaderMap, c: &[ipnet::IpNet]) -> std::net::IpAddr);
async_function!(http::wrong_method, () -> http::Complaint);

// i18n
variants!(i18n::Arg, [
    Text { 0: String },
    Count { 0: i64 },
    Number { 0: rust_decimal::Decimal },
    Money { 0: units::Money },
    Bytes { 0: units::Bytes },
    Time { 0: units::Time },
    Message { 0: i18n::Message }
]);
implements!(i18n::Arg: Send + Sync + Clone + Debug + PartialEq);
variants!(i18n::Language, [En, Fa]);
value!(i18n::Language::ALL => &[i18n::Language]);
function!(i18n::Language::as_str, (a: i18n::Language) -> &'static str);
function!(i18n::Language::direction, (a: i18n::Language) -> &'static str);
function!(i18n::Language::own_name, (a: i18n::Language) -> &'static str);
function!(i18n::Language::other, (a: i18n::Language) -> i18n::Language);
implements!(&'static str: From<i18n::Language>);
implements!(&'static str: From<&'static i18n::Language>);
implements!(i18n::Language: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(i18n::Locale, i18n::Locale { language: i18n::Language, currency: units::Currency, zone: chrono_tz::Tz });
function!(i18n::Locale::show, (a: &i18n::Locale, b: impl i18n::ToArg) -> String);
function!(i18n::Locale::plain, (a: &i18n::Locale, b: impl i18n::ToArg) -> String);
function!(i18n::Locale::currency_name, (a: &i18n::Locale) -> String);
function!(i18n::Locale::figure, (a: &i18n::Locale, b: units::Money) -> String);
function!(i18n::Locale::signed, (a: &i18n::Locale, b: impl i18n::ToArg) -> String);
function!(i18n::Locale::date, (a: &i18n::Locale, b: units::Time) -> String);
function!(i18n::Locale::clock, (a: &i18n::Locale, b: units::Time) -> String);
function!(i18n::Locale::day_to_type, (a: &i18n::Locale, b: chrono::NaiveDate) -> String);
function!(i18n::Locale::month, (a: &i18n::Locale, b: units::Month) -> String);
function!(i18n::Locale::this_month, (a: &i18n::Locale, b: units::Time) -> units::Month);
function!(i18n::Locale::day_and_month, (a: &i18n::Locale, b: chrono::NaiveDate) -> String);
function!(i18n::Locale::ago, (a: &i18n::Locale, b: units::Time, c: units::Time) -> String);
function!(i18n::Locale::digits, (a: &i18n::Locale, b: String) -> String);
implements!(i18n::Locale: Send + Sync + Clone + Debug + Default);
whole_struct!(i18n::Message, i18n::Message { key: std::borrow::Cow<'static, str>, args: Vec<(&'static str, i18n::Arg)> });
function!(i18n::Message::new, (a: impl Into<std::borrow::Cow<'static, str>>) -> i18n::Message);
function!(i18n::Message::word, (a: &str, b: impl Display) -> i18n::Message);
function!(i18n::Message::data, (a: units::Limit<units::Bytes>) -> i18n::Message);
function!(i18n::Message::days, (a: units::Limit<units::Days>) -> i18n::Message);
function!(i18n::Message::span, (a: chrono::TimeDelta) -> i18n::Message);
function!(i18n::Message::length, (a: chrono::TimeDelta) -> i18n::Message);
function!(i18n::Message::percent, (a: i64) -> i18n::Message);
function!(i18n::Message::size, (a: units::Limit<units::Bytes>, b: units::Limit<units::Days>) -> i18n::Message);
function!(i18n::Message::with, (a: i18n::Message, b: &'static str, c: impl i18n::ToArg) -> i18n::Message);
implements!(i18n::Message: Send + Sync + Clone + Debug + PartialEq + From<&'static str> + From<units::Invalid> + i18n::ToArg);
function!([This: i18n::ToArg] <This as i18n::ToArg>::to_arg, (a: &This) -> i18n::Arg);
function!(i18n::Words::of, (a: &i18n::Locale, b: &i18n::Message) -> i18n::Words);
function!(i18n::Words::get, (a: &i18n::Words, b: i18n::Language) -> &str);
implements!(i18n::Words: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);

// identity
whole_struct!(identity::Invite, identity::Invite { id: String, email: String, state: identity::InviteState, expires_at: Option<units::Time> });
implements!(identity::Invite: Send + Sync + Debug);
variants!(identity::InviteState, [Pending, Accepted, Withdrawn, Expired]);
value!(identity::InviteState::ALL => &[identity::InviteState]);
function!(identity::InviteState::as_str, (a: identity::InviteState) -> &'static str);
implements!(&'static str: From<identity::InviteState>);
implements!(&'static str: From<&'static identity::InviteState>);
implements!(identity::InviteState: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
implements!(identity::Keys: Send + Sync + Default);
value!(identity::LIST => db::List);
variants!(identity::Outcome, [Applied, Unknown, Unmapped]);
value!(identity::Outcome::ALL => &[identity::Outcome]);
function!(identity::Outcome::as_str, (a: identity::Outcome) -> &'static str);
implements!(&'static str: From<identity::Outcome>);
implements!(&'static str: From<&'static identity::Outcome>);
implements!(identity::Outcome: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(identity::Received, identity::Received { id: i64, event_id: String, kind: String, at: units::Time, tenant: String, email: Option<String>, reseller_name: Option<String>, outcome: identity::Outcome });
implements!(identity::Received: Send + Sync + Debug + db::Listed);
whole_struct!(identity::Signed<'static>, identity::Signed { signature: &'static str, key_id: &'static str, timestamp: &'static str });
implements!(identity::Signed<'static>: Send + Sync);
async_function!(identity::follow_mapping, (a: &app::App, b: bool) -> error::Result<()>);
async_function!(identity::invitations, (a: &app::App, b: ids::ResellerId) -> error::Result<Vec<identity::Invite>>);
async_function!(identity::list, (a: &app::App, b: &access::Operator, c: &db::ListQuery) -> error::Result<db::Listing<identity::Received>>);
async_function!(identity::prune, (a: app::App) -> error::Result<()>);
async_function!(identity::receive, (a: &app::App, b: &identity::Signed<'_>, c: &[u8]) -> error::Result<()>);
whole_struct!(identity::setup::Setup, identity::setup::Setup { issuer: Option<String>, application_id: Option<String>, client_id: Option<String>, client_secret: Option<String>, roles: std::collections::BTreeMap<String, access::TeamRole>, licenses: std::collections::BTreeMap<String, ids::TierId> });
function!(identity::setup::Setup::parse_issuer, (a: &str) -> error::Result<String, units::Invalid>);
function!(identity::setup::Setup::parse_id, (a: &str) -> error::Result<String, units::Invalid>);
function!(identity::setup::Setup::signs_in, (a: &identity::setup::Setup) -> bool);
implements!(identity::setup::Setup: Send + Sync + Clone + PartialEq + Serialize + Deserialize<'static> + Default);
async_function!(identity::setup::check, (a: &app::App, b: &access::Operator, c: &identity::setup::Setup) -> error::Result<std::collections::BTreeMap<String, String>>);
async_function!(identity::setup::get, (a: &app::App, b: impl PgExecutor<'_>) -> error::Result<identity::setup::Setup>);
async_function!(identity::setup::set, (a: &app::App, b: &access::Operator, c: &identity::setup::Setup) -> error::Result<()>);
implements!(identity::sign_in::Begun: Send + Sync + Serialize + Deserialize<'static>);
value!(identity::sign_in::CALLBACK => &str);
async_function!(identity::sign_in::begin, (a: &app::App, b: Option<&str>) -> error::Result<(identity::sign_in::Begun, String)>);
async_function!(identity::sign_in::finish, (a: &app::App, b: identity::sign_in::Begun, c: &str, d: &str) -> error::Result<access::Member>);

// ids
whole_struct!(ids::AdoptionId, ids::AdoptionId { 0: uuid::Uuid });
function!(ids::AdoptionId::random, () -> ids::AdoptionId);
implements!(ids::AdoptionId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::BatchId, ids::BatchId { 0: uuid::Uuid });
function!(ids::BatchId::random, () -> ids::BatchId);
implements!(ids::BatchId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::DomainId, ids::DomainId { 0: uuid::Uuid });
function!(ids::DomainId::random, () -> ids::DomainId);
implements!(ids::DomainId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::DriftId, ids::DriftId { 0: uuid::Uuid });
function!(ids::DriftId::random, () -> ids::DriftId);
implements!(ids::DriftId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::IncidentId, ids::IncidentId { 0: uuid::Uuid });
function!(ids::IncidentId::random, () -> ids::IncidentId);
implements!(ids::IncidentId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::InvitationId, ids::InvitationId { 0: uuid::Uuid });
function!(ids::InvitationId::random, () -> ids::InvitationId);
implements!(ids::InvitationId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::MemberId, ids::MemberId { 0: uuid::Uuid });
function!(ids::MemberId::random, () -> ids::MemberId);
implements!(ids::MemberId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::NodeId, ids::NodeId { 0: uuid::Uuid });
function!(ids::NodeId::random, () -> ids::NodeId);
implements!(ids::NodeId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::OrderId, ids::OrderId { 0: uuid::Uuid });
function!(ids::OrderId::random, () -> ids::OrderId);
implements!(ids::OrderId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::PaymentId, ids::PaymentId { 0: uuid::Uuid });
function!(ids::PaymentId::random, () -> ids::PaymentId);
implements!(ids::PaymentId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::PlanId, ids::PlanId { 0: uuid::Uuid });
function!(ids::PlanId::random, () -> ids::PlanId);
implements!(ids::PlanId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::ResellerId, ids::ResellerId { 0: uuid::Uuid });
function!(ids::ResellerId::random, () -> ids::ResellerId);
implements!(ids::ResellerId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::ServerId, ids::ServerId { 0: uuid::Uuid });
function!(ids::ServerId::random, () -> ids::ServerId);
implements!(ids::ServerId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::SubscriberId, ids::SubscriberId { 0: uuid::Uuid });
function!(ids::SubscriberId::random, () -> ids::SubscriberId);
implements!(ids::SubscriberId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::TierId, ids::TierId { 0: uuid::Uuid });
function!(ids::TierId::random, () -> ids::TierId);
implements!(ids::TierId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::TokenId, ids::TokenId { 0: uuid::Uuid });
function!(ids::TokenId::random, () -> ids::TokenId);
implements!(ids::TokenId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);
whole_struct!(ids::VoucherId, ids::VoucherId { 0: uuid::Uuid });
function!(ids::VoucherId::random, () -> ids::VoucherId);
implements!(ids::VoucherId: Send + Sync + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Display + std::str::FromStr);

// installation
async_function!(installation::change, (a: &app::App, b: &access::Operator, c: &settings::Settings) -> error::Result<()>);
async_function!(installation::check, (a: &PgPool, b: &settings::Settings) -> error::Result<()>);
async_function!(installation::is_currency_fixed, (a: &PgPool) -> error::Result<bool>);
async_function!(installation::set_up, (a: &app::App, b: &str, c: &access::NewMember, d: &settings::Settings) -> error::Result<access::Member>);

// ledger
whole_struct!(ledger::Adjustment, ledger::Adjustment { key: units::IdempotencyKey, direction: ledger::Direction, amount: ledger::Amount, reason: ledger::Reason, reference: units::Note });
implements!(ledger::Adjustment: Send + Sync + Clone + Debug);
variants!(ledger::Amount, [Money { 0: units::Money }, Bytes { 0: units::Bytes }]);
function!(ledger::Amount::of, (a: ledger::Asset, b: rust_decimal::Decimal) -> ledger::Amount);
implements!(ledger::Amount: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + i18n::ToArg);
variants!(ledger::Asset, [Money, Bytes]);
value!(ledger::Asset::ALL => &[ledger::Asset]);
function!(ledger::Asset::as_str, (a: ledger::Asset) -> &'static str);
implements!(&'static str: From<ledger::Asset>);
implements!(&'static str: From<&'static ledger::Asset>);
implements!(ledger::Asset: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(ledger::Cost, ledger::Cost { money: units::Money, data: units::Limit<units::Bytes>, forced: bool });
value!(ledger::Cost::NOTHING => ledger::Cost);
function!(ledger::Cost::plus, (a: ledger::Cost, b: ledger::Cost) -> ledger::Cost);
function!(ledger::Cost::bytes, (a: &ledger::Cost) -> units::Bytes);
implements!(ledger::Cost: Send + Sync + Clone + Copy + Debug);
variants!(ledger::Direction, [Add, Deduct]);
value!(ledger::Direction::ALL => &[ledger::Direction]);
function!(ledger::Direction::as_str, (a: ledger::Direction) -> &'static str);
implements!(&'static str: From<ledger::Direction>);
implements!(&'static str: From<&'static ledger::Direction>);
implements!(ledger::Direction: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
variants!(ledger::Edge, [Opening, Closing]);
value!(ledger::Edge::ALL => &[ledger::Edge]);
function!(ledger::Edge::as_str, (a: ledger::Edge) -> &'static str);
implements!(&'static str: From<ledger::Edge>);
implements!(&'static str: From<&'static ledger::Edge>);
implements!(ledger::Edge: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
function!(ledger::Funds::balance, (a: &ledger::Funds) -> units::Money);
function!(ledger::Funds::spendable, (a: &ledger::Funds) -> units::Money);
function!(ledger::Funds::missing, (a: &ledger::Funds, b: units::Money) -> Option<units::Money>);
function!(ledger::Funds::quota_left, (a: &ledger::Funds) -> units::Limit<units::Bytes>);
function!(ledger::Funds::has_run_out, (a: &ledger::Funds) -> bool);
function!(ledger::Funds::cover, (a: &ledger::Funds, b: units::Money, c: units::Limit<units::Bytes>) -> error::Result<()>);
implements!(ledger::Funds: Send + Sync + Clone + Copy + Debug);
whole_struct!(ledger::Gift, ledger::Gift { data: units::Bytes, days: units::Days });
function!(ledger::Gift::size, (a: &ledger::Gift) -> i18n::Message);
implements!(ledger::Gift: Send + Sync + Clone + Copy + Debug + Default + PartialEq);
fields!(ledger::Line, { id: i64, transfer_id: i64, at: units::Time, kind: ledger::TransferKind, purpose: Option<String>, actor: Option<String>, reason: String, reference: String, order_id: Option<ids::OrderId>, reversed: bool, edge: Option<ledger::Edge> });
function!(ledger::Line::change, (a: &ledger::Line) -> ledger::Amount);
function!(ledger::Line::balance, (a: &ledger::Line) -> ledger::Amount);
function!(ledger::Line::traffic, (a: &ledger::Line) -> Option<units::Bytes>);
function!(ledger::Line::adds, (a: &ledger::Line) -> bool);
function!(ledger::Line::is_reversible, (a: &ledger::Line) -> bool);
implements!(ledger::Line: Send + Sync + Debug + db::Listed);
fields!(ledger::Period, { times: std::ops::Range<units::Time>, opening: units::Money, top_ups: units::Money, purchases: units::Money, refunds: units::Money, corrections: units::Money, closing: units::Money });
async_function!(ledger::Period::of, (a: &PgPool, b: ids::ResellerId, c: units::Month, d: chrono_tz::Tz) -> error::Result<ledger::Period>);
function!(ledger::Period::narrow, (a: &ledger::Period, b: db::ListQuery) -> db::ListQuery);
function!(ledger::Period::edges, (a: &ledger::Period, b: units::Time) -> [ledger::Line; 2]);
implements!(ledger::Period: Send + Sync + Debug);
variants!(ledger::Reason, [Given { 0: units::Note }, Usual { 0: units::Note }]);
implements!(ledger::Reason: Send + Sync + Clone + Debug);
whole_struct!(ledger::Sum, ledger::Sum { money: units::Money, bytes: units::Bytes });
function!(ledger::Sum::plus, (a: ledger::Sum, b: ledger::Sum) -> ledger::Sum);
function!(ledger::Sum::at_most, (a: ledger::Sum, b: ledger::Sum) -> ledger::Sum);
function!(ledger::Sum::minus, (a: ledger::Sum, b: ledger::Sum) -> ledger::Sum);
implements!(ledger::Sum: Send + Sync + Clone + Copy + Debug + Default + PartialEq);
whole_struct!(ledger::Totals, ledger::Totals { in_wallets: units::Money, owed: units::Money, held: units::Money });
implements!(ledger::Totals: Send + Sync + Debug);
variants!(ledger::TransferKind, [TopUp, Deduction, Opening, Sale, Reversal, Refund, Usage, HiddenUsage, Gift]);
value!(ledger::TransferKind::ALL => &[ledger::TransferKind]);
function!(ledger::TransferKind::as_str, (a: ledger::TransferKind) -> &'static str);
implements!(&'static str: From<ledger::TransferKind>);
implements!(&'static str: From<&'static ledger::TransferKind>);
implements!(ledger::TransferKind: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(ledger::adjust, (a: &mut PgConnection, b: ids::MemberId, c: units::Time, d: ids::ResellerId, e: &ledger::Adjustment) -> error::Result<i64>);
async_function!(ledger::audit, (a: &mut PgConnection) -> error::Result<Vec<String>>);
async_function!(ledger::charge_usage, (a: &mut PgConnection, b: &ledger::Funds, c: ledger::TransferKind, d: units::Bytes, e: ledger::Sum, f: units::Time) -> error::Result<()>);
async_function!(ledger::charged, (a: &mut PgConnection, b: ids::OrderId) -> error::Result<(ledger::Sum, ledger::Sum)>);
async_function!(ledger::charged_each, (a: &mut PgConnection, b: &[ids::OrderId]) -> error::Result<std::collections::HashMap<ids::OrderId, (ledger::Sum, ledger::Sum)>>);
async_function!(ledger::credit_payment, (a: &mut PgConnection, b: events::Stamp, c: (ids::ResellerId, ids::PaymentId), d: units::Money, e: (&str, &str)) -> error::Result<i64>);
async_function!(ledger::credited_before, (a: &PgPool, b: &ledger::Adjustment) -> error::Result<Option<units::Time>>);
async_function!(ledger::first_movement, (a: &PgPool) -> error::Result<Option<units::Time>>);
async_function!(ledger::funds, (a: impl PgExecutor<'_>, b: ids::ResellerId) -> error::Result<ledger::Funds>);
async_function!(ledger::gifts, (a: impl PgExecutor<'_>, b: ids::ResellerId) -> error::Result<ledger::Gift>);
async_function!(ledger::give, (a: &mut PgConnection, b: ids::OrderId, c: events::Stamp, d: ledger::Gift, e: &str) -> error::Result<bool>);
async_function!(ledger::has_money_moved, (a: impl PgExecutor<'_>) -> error::Result<bool>);
async_function!(ledger::hold, (a: &mut PgConnection, b: &ledger::Funds, c: ids::OrderId, d: ledger::Cost, e: units::Time) -> error::Result<()>);
async_function!(ledger::hold_each, (a: &mut PgConnection, b: impl Iterator<Item = (ids::OrderId, ids::ResellerId, ledger::Cost)>, c: units::Time) -> error::Result<()>);
async_function!(ledger::lift_quota, (a: &mut PgConnection, b: ids::ResellerId) -> error::Result<()>);
async_function!(ledger::lock, (a: &mut PgConnection, b: ids::ResellerId) -> error::Result<ledger::Funds>);
async_function!(ledger::open_accounts, (a: &mut PgConnection, b: ids::ResellerId) -> error::Result<()>);
async_function!(ledger::post, (a: &mut PgConnection, b: ids::OrderId, c: events::Stamp, d: &str, e: &str) -> error::Result<bool>);
async_function!(ledger::refund, (a: &mut PgConnection, b: ids::OrderId, c: ids::OrderId, d: ledger::Sum, e: events::Stamp, f: &str) -> error::Result<ledger::Sum>);
async_function!(ledger::reverse, (a: &mut PgConnection, b: ids::MemberId, c: units::Time, d: ids::ResellerId, e: i64, f: &units::Note) -> error::Result<i64>);
async_function!(ledger::set_credit_limit, (a: &mut PgConnection, b: ids::ResellerId, c: units::Money) -> error::Result<()>);
async_function!(ledger::statement, (a: &PgPool, b: ids::ResellerId, c: ledger::Asset, d: &db::ListQuery, e: units::Time) -> error::Result<db::Listing<ledger::Line>>);
function!(ledger::statement_list, (a: ledger::Asset) -> &'static db::List);
async_function!(ledger::totals, (a: impl PgExecutor<'_>) -> error::Result<ledger::Totals>);
async_function!(ledger::usage_since, (a: &mut PgConnection, b: &ledger::Funds, c: units::Time) -> error::Result<ledger::Sum>);
async_function!(ledger::void, (a: &mut PgConnection, b: ids::OrderId, c: units::Time) -> error::Result<bool>);
async_function!(ledger::void_each, (a: &mut PgConnection, b: &[ids::OrderId], c: units::Time) -> error::Result<u64>);

// marzban
whole_struct!(marzban::Admin, marzban::Admin { username: String, is_sudo: bool, users_usage: Option<i64> });
implements!(marzban::Admin: Send + Sync + Debug + Deserialize<'static>);
function!(marzban::Client::new, (a: marzban::Endpoint) -> anyhow::Result<marzban::Client>);
async_function!(marzban::Client::turn, (a: &marzban::Client, b: marzban::Urgency) -> marzban::Turn<'_>);
function!(marzban::Client::is_simulated, (a: &marzban::Client) -> bool);
implements!(marzban::Client: Send + Sync);
whole_struct!(marzban::Core, marzban::Core { started: bool, version: String });
implements!(marzban::Core: Send + Sync + Clone + Debug);
whole_struct!(marzban::Credentials, marzban::Credentials { proxies: std::collections::BTreeMap<String, _>, inbounds: std::collections::BTreeMap<String, Vec<String>>, excluded_inbounds: std::collections::BTreeMap<String, Vec<String>> });
implements!(marzban::Credentials: Send + Sync + Clone + Default + Serialize + Deserialize<'static>);
whole_struct!(marzban::Endpoint, marzban::Endpoint { address: outbound::Address, ca_certificate: Option<outbound::CaCertificate>, proxy: Option<outbound::Proxy>, calls_at_once: usize, timeout: std::time::Duration });
implements!(marzban::Endpoint: Send + Sync);
whole_struct!(marzban::Failure, marzban::Failure { fault: marzban::Fault, may_have_landed: bool });
function!(marzban::Failure::before_sending, (a: marzban::Failure) -> marzban::Failure);
implements!(error::Error: From<marzban::Failure>);
implements!(marzban::Failure: Send + Sync + Clone + Debug + PartialEq + From<marzban::Fault>);
variants!(marzban::Fault, [
    Address,
    Proxy,
    Tls { detail: String },
    Password,
    NotSudo,
    NotMarzban { status: u16 },
    Refused { status: u16, detail: String, fields: std::collections::BTreeMap<String, String> },
    Timeout,
    ServerError { status: u16 },
    BrokenReply,
    NoSocket { status: u16 }
]);
function!(marzban::Fault::is_conflict, (a: &marzban::Fault) -> bool);
function!(marzban::Fault::is_user_gone, (a: &marzban::Fault) -> bool);
function!(marzban::Fault::message, (a: &marzban::Fault) -> i18n::Message);
function!(marzban::Fault::may_be_one_user, (a: &marzban::Fault) -> bool);
implements!(orders::Trouble: From<marzban::Fault>);
implements!(marzban::Failure: From<marzban::Fault>);
implements!(marzban::Fault: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static>);
variants!(marzban::Flow, [None, Vision]);
implements!(marzban::Flow: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + Deserialize<'static> + utoipa::ToSchema);
same_type!(marzban::Hosts, std::collections::BTreeMap<String, Vec<String>>);
whole_struct!(marzban::Inbound, marzban::Inbound { tag: String, network: String, tls: String, port: serde_json::Value });
implements!(marzban::Inbound: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static> + utoipa::ToSchema);
same_type!(marzban::Inbounds, std::collections::BTreeMap<marzban::Protocol, Vec<marzban::Inbound>>);
async_function!(marzban::Log::lines, (a: &mut marzban::Log) -> Option<Vec<String>>);
implements!(marzban::Log: Send);
fields!(marzban::Login, { username: String });
function!(marzban::Login::new, (a: String, b: secrecy::SecretString) -> marzban::Login);
implements!(marzban::Login: Send + Sync);
whole_struct!(marzban::Machine, marzban::Machine { cpu_percent: i64, memory_percent: i64 });
implements!(marzban::Machine: Send + Sync + Clone + Copy + Debug + Serialize + Deserialize<'static>);
whole_struct!(marzban::NextPlan, marzban::NextPlan { data_limit: units::Limit<units::Bytes>, expire: units::Limit<i64> });
implements!(marzban::NextPlan: Send + Sync + Clone + Copy + Debug + PartialEq);
whole_struct!(marzban::Node, marzban::Node { id: i64, name: String, connection: marzban::NodeConnection, status: marzban::NodeStatus, message: Option<String>, xray_version: Option<String> });
implements!(marzban::Node: Send + Sync + Clone + Debug);
whole_struct!(marzban::NodeConnection, marzban::NodeConnection { address: String, port: i32, api_port: i32, coefficient: rust_decimal::Decimal });
implements!(marzban::NodeConnection: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static>);
variants!(marzban::NodeStatus, [Connected, Connecting, Error, Disabled]);
value!(marzban::NodeStatus::ALL => &[marzban::NodeStatus]);
function!(marzban::NodeStatus::as_str, (a: marzban::NodeStatus) -> &'static str);
implements!(&'static str: From<marzban::NodeStatus>);
implements!(&'static str: From<&'static marzban::NodeStatus>);
implements!(marzban::NodeStatus: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(marzban::NodeUsage, marzban::NodeUsage { node_name: String, used_traffic: units::Bytes });
implements!(marzban::NodeUsage: Send + Sync + Debug + Deserialize<'static>);
value!(marzban::PAGE => usize);
fields!(marzban::Pager, { broken: i32, finished: bool });
implements!(marzban::Pager: Send + Sync + Clone + Debug + Serialize + Deserialize<'static> + Default);
function!(marzban::Prefix::parse, (a: &str) -> Result<marzban::Prefix, units::Invalid>);
function!(marzban::Prefix::as_str, (a: &marzban::Prefix) -> &str);
function!(marzban::Prefix::suggest, (a: &marzban::Prefix) -> String);
implements!(marzban::Prefix: Send + Sync + Clone + Debug + Default + PartialEq + Eq + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
variants!(marzban::Protocol, [Vless, Vmess, Trojan, Shadowsocks]);
value!(marzban::Protocol::ALL => &[marzban::Protocol]);
function!(marzban::Protocol::as_str, (a: marzban::Protocol) -> &'static str);
implements!(&'static str: From<marzban::Protocol>);
implements!(&'static str: From<&'static marzban::Protocol>);
implements!(marzban::Protocol: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(marzban::Protocols, marzban::Protocols { inbounds: std::collections::BTreeMap<marzban::Protocol, Vec<String>>, flow: marzban::Flow });
function!(marzban::Protocols::on, (a: &marzban::Protocols, b: &marzban::Inbounds) -> Result<marzban::Protocols, i18n::Message>);
opaque_function!(['a] marzban::Protocols::tags, (a: &'a marzban::Protocols, b: &'a marzban::Inbounds) -> Iterator<Item = &'a str>);
function!(marzban::Protocols::spelled_out, (a: &marzban::Protocols, b: &marzban::Inbounds) -> std::collections::BTreeMap<marzban::Protocol, Vec<String>>);
function!(marzban::Protocols::shared_with, (a: &marzban::Protocols, b: &marzban::Protocols, c: &marzban::Inbounds) -> Option<marzban::Protocols>);
function!(marzban::Protocols::without, (a: &marzban::Protocols, b: &marzban::Inbounds, c: &[String]) -> Option<marzban::Protocols>);
implements!(marzban::Protocols: Send + Sync + Clone + Debug + Default + PartialEq + Serialize + Deserialize<'static>);
variants!(marzban::Status, [Active, Disabled, Limited, Expired, OnHold]);
value!(marzban::Status::ALL => &[marzban::Status]);
function!(marzban::Status::as_str, (a: marzban::Status) -> &'static str);
implements!(subscribers::Status: From<marzban::Status>);
implements!(&'static str: From<marzban::Status>);
implements!(&'static str: From<&'static marzban::Status>);
implements!(marzban::Status: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(marzban::Template, marzban::Template { id: i64, name: String, data_limit: units::Limit<units::Bytes>, days: units::Limit<units::Days>, protocols: marzban::Protocols });
implements!(marzban::Template: Send + Sync + Clone + Debug);
variants!(marzban::Term, [Until { 0: units::Limit<units::Time> }, OnHold { seconds: i64, latest_start: Option<units::Time> }]);
implements!(marzban::Term: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + Deserialize<'static>);
whole_struct!(marzban::Traffic, marzban::Traffic { uplink: i64, downlink: i64 });
implements!(marzban::Traffic: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Serialize + Deserialize<'static>);
async_function!(<marzban::Turn<'_>>::current_admin, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<marzban::Admin, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::create_admin, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Login) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::set_admin_password, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Login) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::version, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<String, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::inbounds, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<marzban::Inbounds, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::templates, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<Vec<marzban::Template>, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::admins, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<Vec<marzban::Admin>, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::switch_all_users, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &str, d: bool) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::log_in, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::open_log, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: Option<i64>) -> Result<marzban::Log, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::nodes, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<Vec<marzban::Node>, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::traffic, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: units::Time) -> Result<std::collections::HashMap<Option<i64>, marzban::Traffic>, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::machine, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<marzban::Machine, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::core, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<marzban::Core, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::hosts, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<marzban::Hosts, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::node_certificate, (a: &mut marzban::Turn<'_>, b: &marzban::Login) -> Result<String, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::create_node, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &str, d: &marzban::NodeConnection, e: bool) -> Result<marzban::Node, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::modify_node, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: i64, d: &str, e: &marzban::NodeConnection, f: bool) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::reconnect_node, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: i64) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::delete_node, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: i64) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::next_users, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: Option<&str>, d: &mut marzban::Pager) -> Result<Vec<marzban::User>, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::users_named, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &[marzban::Username]) -> Result<Vec<marzban::User>, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::user, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username) -> Result<Option<marzban::User>, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::create_user, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username, d: &marzban::Protocols, e: &marzban::UserChange) -> Result<marzban::User, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::modify_user, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username, d: &marzban::UserChange) -> Result<marzban::User, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::reset_user, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username) -> Result<marzban::User, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::revoke_user, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username) -> Result<marzban::User, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::set_owner, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username, d: &str) -> Result<marzban::User, marzban::Failure>);
async_function!(<marzban::Turn<'_>>::delete_user, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username) -> Result<(), marzban::Failure>);
async_function!(<marzban::Turn<'_>>::usage_by_node, (a: &mut marzban::Turn<'_>, b: &marzban::Login, c: &marzban::Username, d: units::Time, e: units::Time) -> Result<Vec<marzban::NodeUsage>, marzban::Failure>);
implements!(marzban::Turn<'static>: Send + Sync);
variants!(marzban::Urgency, [Person, Order, Background]);
implements!(marzban::Urgency: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord);
whole_struct!(marzban::User, marzban::User { username: marzban::Username, created_at: chrono::NaiveDateTime, status: marzban::Status, data_limit: units::Limit<units::Bytes>, used_traffic: units::Bytes, lifetime_traffic: units::Bytes, expire: units::Limit<units::Time>, hold_seconds: Option<i64>, latest_start: Option<units::Time>, online_at: Option<units::Time>, note: String, reset_every: Option<units::Days>, next_plan: Option<marzban::NextPlan>, app: Option<String>, owner: Option<String>, subscription_url: String, links: Vec<String>, secrets_digest: String, credentials: marzban::Credentials });
function!(marzban::User::wiped, (a: &marzban::User) -> units::Bytes);
function!(marzban::User::was_made_at, (a: &marzban::User, b: chrono::NaiveDateTime) -> bool);
implements!(marzban::User: Send + Sync + Clone + Deserialize<'static>);
whole_struct!(marzban::UserChange, marzban::UserChange { data_limit: Option<units::Limit<units::Bytes>>, term: Option<marzban::Term>, disable: bool, stop_resets: bool, note: Option<String> });
implements!(marzban::UserChange: Send + Sync + Clone + Debug + Default);
function!(marzban::Username::parse, (a: &marzban::Prefix, b: &str) -> Result<marzban::Username, units::Invalid>);
function!(marzban::Username::as_str, (a: &marzban::Username) -> &str);
implements!(marzban::Username: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + Display);
variants!(marzban::webhook::Action, [
    UserCreated,
    UserUpdated,
    UserDeleted,
    UserEnabled,
    UserDisabled,
    UserLimited,
    UserExpired,
    DataUsageReset,
    DataResetByNext,
    SubscriptionRevoked,
    ReachedUsagePercent,
    ReachedDaysLeft
]);
value!(marzban::webhook::Action::ALL => &[marzban::webhook::Action]);
function!(marzban::webhook::Action::as_str, (a: marzban::webhook::Action) -> &'static str);
implements!(&'static str: From<marzban::webhook::Action>);
implements!(&'static str: From<&'static marzban::webhook::Action>);
implements!(marzban::webhook::Action: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(marzban::webhook::Event, marzban::webhook::Event { action: Option<marzban::webhook::Action>, username: Option<String>, user: Option<marzban::webhook::Snapshot>, by: Option<String> });
implements!(marzban::webhook::Event: Send + Sync + Clone + Debug + Default + PartialEq + Serialize + Deserialize<'static>);
value!(marzban::webhook::MOST_EVENTS => usize);
whole_struct!(marzban::webhook::Snapshot, marzban::webhook::Snapshot { status: Option<marzban::Status>, used_traffic: Option<i64>, data_limit: Option<i64>, expire: Option<i64> });
implements!(marzban::webhook::Snapshot: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static>);
function!(marzban::webhook::count, (a: &[u8]) -> usize);
function!(marzban::webhook::is_signed, (a: &str, b: &[u8], c: &[u8]) -> bool);
function!(marzban::webhook::parse, (a: &[u8]) -> serde_json::Result<Vec<marzban::webhook::Event>>);

// monitoring
function!(monitoring::router, (a: &app::App) -> axum::Router<app::App>);
async_function!(monitoring::tidy, (a: app::App) -> error::Result<()>);

// name_list
value!(name_list::LARGEST_FILE => usize);
value!(name_list::MOST_ROWS => usize);
whole_struct!(name_list::NameList, name_list::NameList { rows: Vec<name_list::Row>, ignored_columns: Vec<String> });
function!(name_list::NameList::to_text, (a: &name_list::NameList) -> String);
implements!(name_list::NameList: Send + Sync + Clone + Debug + Default + PartialEq);
whole_struct!(name_list::Row, name_list::Row { line: usize, name: String, note: String, telegram_id: String, fault: Option<i18n::Message> });
implements!(name_list::Row: Send + Sync + Clone + Debug + PartialEq);
function!(name_list::read, (a: &[u8]) -> Result<name_list::NameList, i18n::Message>);
function!(name_list::read_text, (a: &str) -> Result<name_list::NameList, i18n::Message>);

// nodes
whole_struct!(nodes::Capacity, nodes::Capacity { speed: units::Speed, estimated: bool });
implements!(nodes::Capacity: Send + Sync + Clone + Copy + Debug + Serialize + Deserialize<'static>);
opaque_function!(nodes::Country::all, () -> Iterator<Item = nodes::Country>);
function!(nodes::Country::parse, (a: &str) -> Result<nodes::Country, units::Invalid>);
function!(nodes::Country::code, (a: &nodes::Country) -> &str);
function!(nodes::Country::name, (a: &nodes::Country) -> i18n::Message);
function!(nodes::Country::flag, (a: &nodes::Country) -> String);
implements!(nodes::Country: Send + Sync + Clone + Debug + PartialEq + Eq + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
fields!(nodes::Health, { state: nodes::State, since: Option<units::Time>, score: Option<i64>, reasons: Vec<nodes::Reason>, uplink: Option<units::Speed>, downlink: Option<units::Speed>, capacity: Option<nodes::Capacity>, load: Option<i64>, uptime: Option<i64>, has_carried: bool });
implements!(nodes::Health: Send + Sync + Clone + Debug + Default + Serialize + Deserialize<'static>);
value!(nodes::LIST => db::List);
fields!(nodes::Node, { id: ids::NodeId, server_id: ids::ServerId, server_name: String, marzban_id: Option<i64>, name: String, connection: Option<marzban::NodeConnection>, status: marzban::NodeStatus, message: Option<String>, xray_version: Option<String>, placement: nodes::Placement, health: nodes::Health });
function!(nodes::Node::is_master, (a: &nodes::Node) -> bool);
function!(nodes::Node::title, (a: &nodes::Node) -> &str);
implements!(nodes::Node: Send + Sync + Debug + db::Listed);
whole_struct!(nodes::Placement, nodes::Placement { country: Option<nodes::Country>, location: Option<String>, capacity: Option<units::Speed>, inbounds: Vec<String> });
implements!(nodes::Placement: Send + Sync + Clone + Debug + Default + sqlx::FromRow<'static, sqlx::postgres::PgRow>);
variants!(nodes::Reason, [
    Unreachable,
    NotConnected,
    Load { percent: i64 },
    Silent { minutes: i64 },
    Idle,
    Uptime { percent: i64 },
    Drops { count: i64 },
    Cpu { percent: i64 },
    Memory { percent: i64 }
]);
function!(nodes::Reason::points, (a: nodes::Reason) -> i64);
function!(nodes::Reason::message, (a: nodes::Reason) -> i18n::Message);
implements!(nodes::Reason: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + Deserialize<'static>);
whole_struct!(nodes::Site, nodes::Site { server: servers::Server, nodes: Vec<nodes::Node>, read_at: Option<units::Time>, machine: Option<marzban::Machine>, hosts: marzban::Hosts });
function!(nodes::Site::tags, (a: &nodes::Site) -> Vec<String>);
function!(nodes::Site::suggested, (a: &nodes::Site, b: &nodes::Node) -> Vec<String>);
function!(nodes::Site::likely_inbounds, (a: &nodes::Site, b: &nodes::Node) -> Vec<String>);
implements!(nodes::Site: Send + Sync);
variants!(nodes::State, [Unknown, Disabled, Connecting, Healthy, Busy, Idle, Congested, Silent, Down, Unreachable]);
value!(nodes::State::ALL => &[nodes::State]);
function!(nodes::State::as_str, (a: nodes::State) -> &'static str);
function!(nodes::State::is_trouble, (a: nodes::State) -> bool);
function!(nodes::State::takes_users, (a: nodes::State) -> bool);
implements!(&'static str: From<nodes::State>);
implements!(&'static str: From<&'static nodes::State>);
implements!(nodes::State: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(nodes::get, (a: &PgPool, b: &access::Operator, c: ids::NodeId) -> error::Result<nodes::Node>);
async_function!(nodes::list, (a: &app::App, b: &access::Operator, c: &db::ListQuery) -> error::Result<db::Listing<nodes::Node>>);
async_function!(nodes::sample, (a: &app::App, b: ids::ServerId) -> error::Result<()>);
async_function!(nodes::sample_due, (a: app::App) -> error::Result<()>);
async_function!(nodes::site, (a: &PgPool, b: &access::Operator, c: ids::ServerId) -> error::Result<nodes::Site>);
async_function!(nodes::sites, (a: &PgPool, b: &access::Operator) -> error::Result<Vec<nodes::Site>>);
whole_struct!(nodes::advice::Advice, nodes::advice::Advice { node: ids::NodeId, server: ids::ServerId, state: nodes::State, sentence: i18n::Message, step: nodes::advice::Step, may_reconnect: bool });
implements!(nodes::advice::Advice: Send + Sync);
variants!(nodes::advice::Step, [Steer { 0: Vec<ids::PlanId> }, SeePlans, SayInbounds, AddNode, SeeServer, SeeLog]);
implements!(nodes::advice::Step: Send + Sync + Clone + Debug + PartialEq);
function!(nodes::advice::of, (a: &nodes::Site, b: &[catalog::plans::Plan]) -> Vec<nodes::advice::Advice>);
async_function!(nodes::advice::steer, (a: &app::App, b: &access::Operator, c: ids::NodeId) -> error::Result<()>);
whole_struct!(nodes::compensation::Share, nodes::compensation::Share { reseller: String, subscribers: Vec<ids::SubscriberId> });
implements!(nodes::compensation::Share: Send + Sync);
async_function!(nodes::compensation::give, (a: &app::App, b: &access::Operator, c: ids::IncidentId, d: units::Days) -> error::Result<nodes::incidents::Incident>);
async_function!(nodes::compensation::give_due, (a: app::App) -> error::Result<()>);
async_function!(nodes::compensation::preview, (a: &PgPool, b: &access::Operator, c: &nodes::incidents::Incident) -> error::Result<Vec<nodes::compensation::Share>>);
whole_struct!(nodes::history::Point, nodes::history::Point { at: units::Time, uplink: Option<units::Speed>, downlink: Option<units::Speed>, was_down: bool, cpu: Option<i64>, memory: Option<i64> });
implements!(nodes::history::Point: Send + Sync + Clone + Copy + Debug);
variants!(nodes::history::Span, [Hour, Day, Month]);
value!(nodes::history::Span::ALL => &[nodes::history::Span]);
function!(nodes::history::Span::as_str, (a: nodes::history::Span) -> &'static str);
implements!(&'static str: From<nodes::history::Span>);
implements!(&'static str: From<&'static nodes::history::Span>);
implements!(nodes::history::Span: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(nodes::history::Tally, nodes::history::Tally { polls: i32, up_polls: i32, drops: i32, seconds: i32, traffic: marzban::Traffic, machine: Option<marzban::Machine> });
implements!(nodes::history::Tally: Send + Sync + Clone + Copy + Debug + Default);
async_function!(nodes::history::add, (a: impl PgExecutor<'_>, b: ids::NodeId, c: units::Time, d: nodes::history::Tally) -> error::Result<()>);
async_function!(nodes::history::points, (a: &PgPool, b: &access::Operator, c: ids::NodeId, d: nodes::history::Span, e: units::Time) -> error::Result<Vec<nodes::history::Point>>);
whole_struct!(nodes::incidents::Incident, nodes::incidents::Incident { id: ids::IncidentId, server_id: ids::ServerId, server_name: String, node_id: Option<ids::NodeId>, name: String, kind: nodes::State, inbounds: Vec<String>, began_at: units::Time, ended_at: Option<units::Time>, days_given: Option<units::Days>, given_to: Option<i32>, batches: Vec<ids::BatchId> });
function!(nodes::incidents::Incident::title, (a: &nodes::incidents::Incident) -> i18n::Message);
function!(nodes::incidents::Incident::length, (a: &nodes::incidents::Incident, b: units::Time) -> i18n::Message);
implements!(nodes::incidents::Incident: Send + Sync + Debug + db::Listed);
value!(nodes::incidents::LIST => db::List);
async_function!(nodes::incidents::get, (a: &PgPool, b: &access::Operator, c: ids::IncidentId) -> error::Result<nodes::incidents::Incident>);
async_function!(nodes::incidents::list, (a: &app::App, b: &access::Operator, c: Option<ids::NodeId>, d: &db::ListQuery) -> error::Result<db::Listing<nodes::incidents::Incident>>);
whole_struct!(nodes::locations::Location, nodes::locations::Location { name: i18n::Message, country: Option<nodes::Country>, status: nodes::locations::Status });
function!(nodes::locations::Location::is_troubled, (a: &nodes::locations::Location) -> bool);
implements!(nodes::locations::Location: Send + Sync);
variants!(nodes::locations::Status, [Working, Slow, Disrupted, Down, Unknown]);
value!(nodes::locations::Status::ALL => &[nodes::locations::Status]);
function!(nodes::locations::Status::as_str, (a: nodes::locations::Status) -> &'static str);
implements!(&'static str: From<nodes::locations::Status>);
implements!(&'static str: From<&'static nodes::locations::Status>);
implements!(nodes::locations::Status: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(nodes::locations::all, (a: &PgPool) -> error::Result<Vec<nodes::locations::Location>>);
variants!(nodes::log::News, [Connected, Lines { 0: Vec<String> }, Lost { 0: i18n::Message }]);
implements!(nodes::log::News: Send + Sync);
opaque_function!(['r] nodes::log::follow, (a: &'r app::App, b: &'r nodes::Node) -> futures_util::Stream<Item = nodes::log::News>);
variants!(nodes::manage::Action, [Disable, Enable, Reconnect, Delete]);
value!(nodes::manage::Action::ALL => &[nodes::manage::Action]);
function!(nodes::manage::Action::as_str, (a: nodes::manage::Action) -> &'static str);
implements!(&'static str: From<nodes::manage::Action>);
implements!(&'static str: From<&'static nodes::manage::Action>);
implements!(nodes::manage::Action: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(nodes::manage::Added, nodes::manage::Added { id: ids::NodeId, warning: Option<i18n::Message> });
implements!(nodes::manage::Added: Send + Sync);
whole_struct!(nodes::manage::Draft, nodes::manage::Draft { name: units::Name, connection: marzban::NodeConnection });
value!(nodes::manage::Draft::USUAL_PORT => i32);
value!(nodes::manage::Draft::USUAL_API_PORT => i32);
function!(nodes::manage::Draft::parse_address, (a: &str) -> error::Result<String, units::Invalid>);
function!(nodes::manage::Draft::parse_port, (a: &str) -> error::Result<i32, units::Invalid>);
function!(nodes::manage::Draft::parse_coefficient, (a: &str) -> error::Result<rust_decimal::Decimal, units::Invalid>);
implements!(nodes::manage::Draft: Send + Sync + Clone + Debug);
async_function!(nodes::manage::act, (a: &app::App, b: &access::Operator, c: ids::NodeId, d: nodes::manage::Action) -> error::Result<()>);
async_function!(nodes::manage::add, (a: &app::App, b: &access::Operator, c: ids::ServerId, d: &nodes::manage::Draft, e: bool) -> error::Result<nodes::manage::Added>);
async_function!(nodes::manage::certificate, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<String>);
async_function!(nodes::manage::edit, (a: &app::App, b: &access::Operator, c: ids::NodeId, d: &nodes::manage::Draft) -> error::Result<()>);
async_function!(nodes::manage::place, (a: &app::App, b: &access::Operator, c: ids::NodeId, d: &nodes::Placement) -> error::Result<()>);

// notify
async_function!(notify::listen, (a: app::App) -> error::Result<()>);
async_function!(notify::prune, (a: app::App) -> error::Result<()>);
async_function!(notify::remind, (a: app::App) -> error::Result<()>);
async_function!(notify::send_due, (a: app::App) -> error::Result<()>);
async_function!(notify::tell_news, (a: app::App) -> error::Result<()>);
async_function!(notify::watch, (a: app::App) -> error::Result<()>);
fields!(notify::attention::Concern, { title: i18n::Message, detail: i18n::Message, path: String });
implements!(notify::attention::Concern: Send + Sync);
async_function!(notify::attention::concerns, (a: &app::App, b: &access::Operator) -> error::Result<Vec<notify::attention::Concern>>);
fields!(notify::bot::Bot, { username: Option<String>, fault: Option<telegram::Fault> });
function!(notify::bot::Bot::is_deaf, (a: &notify::bot::Bot) -> bool);
function!(notify::bot::Bot::link, (a: &notify::bot::Bot, b: &str) -> Option<String>);
implements!(notify::bot::Bot: Send + Sync);
implements!(notify::bot::Connection: Send + Sync + Default);
whole_struct!(notify::bot::Secrets, notify::bot::Secrets { token: Option<telegram::BotToken>, proxy: Option<outbound::Proxy> });
implements!(notify::bot::Secrets: Send + Sync + Clone + Default + Serialize + Deserialize<'static>);
whole_struct!(notify::bot::Setup, notify::bot::Setup { secrets: notify::bot::Secrets, api_url: Option<outbound::Address> });
implements!(notify::bot::Setup: Send + Sync + Clone + Default);
async_function!(notify::bot::get, (a: impl PgExecutor<'_>) -> error::Result<Option<notify::bot::Bot>>);
async_function!(notify::bot::send_test, (a: &app::App, b: &access::Operator, c: i64, d: &i18n::Locale) -> error::Result<()>);
async_function!(notify::bot::set, (a: &app::App, b: &access::Operator, c: &notify::bot::Setup) -> error::Result<()>);
async_function!(notify::bot::setup, (a: &app::App, b: &access::Operator) -> error::Result<notify::bot::Setup>);
whole_struct!(notify::chats::Code, notify::chats::Code { text: String, link: String, bot: String });
implements!(notify::chats::Code: Send + Sync);
whole_struct!(notify::chats::Follower, notify::chats::Follower { chat_id: i64, unreachable: bool });
implements!(notify::chats::Follower: Send + Sync);
async_function!(notify::chats::follow_link, (a: &app::App, b: &subscribers::Subscriber) -> error::Result<Option<String>>);
async_function!(notify::chats::followers, (a: &PgPool, b: &subscribers::Subscriber) -> error::Result<Vec<notify::chats::Follower>>);
async_function!(notify::chats::new_code, (a: &app::App, b: &access::Member) -> error::Result<notify::chats::Code>);
async_function!(notify::chats::of_member, (a: &PgPool, b: ids::MemberId) -> error::Result<Option<i64>>);
async_function!(notify::chats::unlink, (a: &app::App, b: &access::Member) -> error::Result<()>);
whole_struct!(notify::messages::Delivery, notify::messages::Delivery { id: i64, notice: notify::notices::Notice, chat_id: i64, member_id: Option<ids::MemberId>, member: Option<String>, state: notify::messages::State, fault: Option<sqlx::types::Json<telegram::Fault>>, finished_at: Option<units::Time> });
function!(notify::messages::Delivery::can_repeat, (a: &notify::messages::Delivery) -> bool);
implements!(notify::messages::Delivery: Send + Sync + Debug + db::Listed);
value!(notify::messages::LIST => db::List);
variants!(notify::messages::State, [Waiting, Sending, Sent, Failed, Unsure, Dropped]);
value!(notify::messages::State::ALL => &[notify::messages::State]);
function!(notify::messages::State::as_str, (a: notify::messages::State) -> &'static str);
implements!(&'static str: From<notify::messages::State>);
implements!(&'static str: From<&'static notify::messages::State>);
implements!(notify::messages::State: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(notify::messages::list, (a: &app::App, b: access::Scope, c: &db::ListQuery) -> error::Result<db::Listing<notify::messages::Delivery>>);
async_function!(notify::messages::repeat, (a: &app::App, b: access::Scope, c: i64) -> error::Result<notify::messages::Delivery>);
variants!(notify::notices::Kind, [
    LowData,
    LowTime,
    OutOfData,
    OutOfTime,
    Renewed,
    Started,
    Digest,
    TopUp,
    LowFunds,
    Blocked,
    BatchFinished,
    OrderDone,
    OrderFailed,
    Concern,
    Recovery,
    PaymentToReview,
    PaymentRejected,
    DebtDue
]);
value!(notify::notices::Kind::ALL => &[notify::notices::Kind]);
function!(notify::notices::Kind::as_str, (a: notify::notices::Kind) -> &'static str);
function!(notify::notices::Kind::reminder, (a: notify::notices::Kind) -> Option<notify::wording::Reminder>);
function!(notify::notices::Kind::is_good, (a: notify::notices::Kind) -> bool);
implements!(&'static str: From<notify::notices::Kind>);
implements!(&'static str: From<&'static notify::notices::Kind>);
implements!(notify::notices::Kind: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
fields!(notify::notices::Notice, { id: i64, at: units::Time, kind: notify::notices::Kind, subscriber_id: Option<ids::SubscriberId> });
function!(notify::notices::Notice::title, (a: &notify::notices::Notice, b: &i18n::Locale) -> String);
function!(notify::notices::Notice::detail, (a: &notify::notices::Notice, b: &i18n::Locale) -> Option<&str>);
function!(notify::notices::Notice::path, (a: &notify::notices::Notice) -> String);
implements!(notify::notices::Notice: Send + Sync + Debug + db::Listed);
async_function!(notify::notices::list, (a: &app::App, b: &access::Member, c: &db::ListQuery) -> error::Result<db::Listing<notify::notices::Notice>>);
function!(notify::notices::list_of, (a: &access::Member) -> &'static db::List);
async_function!(notify::notices::mark_seen, (a: &PgPool, b: &access::Member) -> error::Result<i64>);
async_function!(notify::notices::unread, (a: &PgPool, b: &access::Member) -> error::Result<i64>);
whole_struct!(notify::rules::Rules, notify::rules::Rules { days: Vec<i32>, percents: Vec<i32>, quiet_from: Option<i32>, quiet_until: Option<i32>, digest_hour: Option<i32> });
function!(notify::rules::Rules::parse_days, (a: &str) -> error::Result<Vec<i32>, units::Invalid>);
function!(notify::rules::Rules::parse_percents, (a: &str) -> error::Result<Vec<i32>, units::Invalid>);
function!(notify::rules::Rules::parse_hour, (a: &str) -> error::Result<i32, units::Invalid>);
function!(notify::rules::Rules::check, (a: &notify::rules::Rules) -> error::Result<()>);
implements!(notify::rules::Rules: Send + Sync + Clone + Debug + PartialEq + Serialize);
async_function!(notify::rules::get, (a: impl PgExecutor<'_>) -> error::Result<notify::rules::Rules>);
async_function!(notify::rules::set, (a: &app::App, b: &access::Operator, c: &notify::rules::Rules) -> error::Result<()>);
variants!(notify::wording::Blank, [Name, Data, Time, Date, Brand, Support]);
value!(notify::wording::Blank::ALL => &[notify::wording::Blank]);
function!(notify::wording::Blank::as_str, (a: notify::wording::Blank) -> &'static str);
implements!(&'static str: From<notify::wording::Blank>);
implements!(&'static str: From<&'static notify::wording::Blank>);
implements!(notify::wording::Blank: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
function!(notify::wording::Facts::sample, (a: notify::wording::Reminder, b: &i18n::Locale, c: units::Time) -> notify::wording::Facts);
implements!(notify::wording::Facts: Send + Sync);
variants!(notify::wording::Reminder, [LowData, LowTime, OutOfData, OutOfTime, Renewed, Started]);
value!(notify::wording::Reminder::ALL => &[notify::wording::Reminder]);
function!(notify::wording::Reminder::as_str, (a: notify::wording::Reminder) -> &'static str);
implements!(&'static str: From<notify::wording::Reminder>);
implements!(&'static str: From<&'static notify::wording::Reminder>);
implements!(notify::wording::Reminder: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
function!(notify::wording::fill, (a: &str, b: &notify::wording::Facts, c: &i18n::Locale) -> String);
async_function!(notify::wording::get, (a: &PgPool, b: notify::wording::Reminder, c: i18n::Language) -> error::Result<String>);
function!(notify::wording::parse, (a: &str, b: &str) -> error::Result<units::Note>);
async_function!(notify::wording::set, (a: &app::App, b: &access::Operator, c: notify::wording::Reminder, d: &[(i18n::Language, units::Note)]) -> error::Result<()>);
function!(notify::wording::usual, (a: notify::wording::Reminder, b: i18n::Language) -> String);

// orders
variants!(orders::Action, [
    Renew { 0: catalog::Item },
    Queue { 0: catalog::Item },
    AddData { 0: units::Bytes },
    AddDays { 0: units::Days },
    GiveData { 0: units::Bytes },
    GiveDays { 0: units::Days },
    ResetUsage,
    StartQueued,
    CancelQueued,
    Disable,
    Enable,
    Revoke,
    EditNote { 0: String },
    Delete
]);
function!(orders::Action::without_input, (a: orders::Kind) -> Option<orders::Action>);
function!(orders::Action::kind, (a: &orders::Action) -> orders::Kind);
implements!(orders::Action: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
variants!(orders::Adjustment, [Modify { 0: subscribers::Wanted }, Reset]);
implements!(orders::Adjustment: Send + Sync + Clone + Copy + Debug);
variants!(orders::Agreed, [
    Quote { 0: String },
    Paid { quote: String, reference: String, at: units::Time },
    Price { 0: units::Money },
    AnyPrice
]);
implements!(orders::Agreed: Send + Sync + Clone + Debug);
whole_struct!(orders::AskedSale, orders::AskedSale { server: ids::ServerId, username: marzban::Username, note: units::Note, wanted: subscribers::Wanted, protocols: marzban::Protocols });
implements!(orders::AskedSale: Send + Sync);
fields!(orders::Bundle, { left_out: Vec<orders::LeftOut> });
function!(orders::Bundle::of_sales, (a: &access::Seller, b: &catalog::Offer, c: Vec<orders::Newcomer>) -> error::Result<orders::Bundle>);
async_function!(orders::Bundle::of_changes, (a: &mut PgConnection, b: &access::Member, c: &orders::Action, d: &[subscribers::Record], e: units::Time) -> error::Result<orders::Bundle>);
opaque_function!(['r] orders::Bundle::names, (a: &'r orders::Bundle) -> ExactSizeIterator<Item = &'r marzban::Username>);
opaque_function!(['r] orders::Bundle::subscribers, (a: &'r orders::Bundle) -> Iterator<Item = ids::SubscriberId>);
function!(orders::Bundle::goods, (a: &orders::Bundle) -> Option<(&catalog::Goods, Option<&str>)>);
function!(orders::Bundle::cost, (a: &orders::Bundle) -> ledger::Cost);
function!(orders::Bundle::is_metered, (a: &orders::Bundle) -> bool);
function!(orders::Bundle::quote, (a: &orders::Bundle) -> String);
function!(orders::Bundle::require, (a: &orders::Bundle, b: &orders::Agreed) -> error::Result<()>);
async_function!(orders::Bundle::allow, (a: &orders::Bundle, b: &mut PgConnection, c: &ledger::Funds, d: units::Time) -> error::Result<()>);
function!(orders::Bundle::losing, (a: &orders::Bundle, b: &[subscribers::Record], c: units::Time) -> usize);
async_function!(orders::Bundle::refund, (a: &orders::Bundle, b: &mut PgConnection, c: &[subscribers::Record], d: units::Time) -> error::Result<Option<ledger::Sum>>);
async_function!(orders::Bundle::store, (a: &orders::Bundle, b: &mut PgConnection, c: ids::BatchId, d: &[i32], e: units::Time) -> error::Result<()>);
implements!(orders::Bundle: Send + Sync + Default);
whole_struct!(orders::DaySales, orders::DaySales { day: chrono::NaiveDate, count: i64, amount: units::Money });
implements!(orders::DaySales: Send + Sync + Clone + Debug);
whole_struct!(orders::Found, orders::Found { server_id: ids::ServerId, username: marzban::Username, reseller_id: ids::ResellerId, subscriber_id: Option<ids::SubscriberId>, difference: subscribers::Difference });
implements!(orders::Found: Send + Sync + Clone + Debug + sqlx::FromRow<'static, sqlx::postgres::PgRow>);
variants!(orders::Kind, [
    Create,
    Renew,
    AddData,
    AddDays,
    ResetUsage,
    Queue,
    StartQueued,
    CancelQueued,
    Disable,
    Enable,
    Revoke,
    EditNote,
    Delete,
    Refill,
    Restore,
    Absorb,
    Adopt,
    Move,
    Adjust
]);
value!(orders::Kind::ALL => &[orders::Kind]);
function!(orders::Kind::as_str, (a: orders::Kind) -> &'static str);
function!(orders::Kind::is_purchase, (a: orders::Kind) -> bool);
implements!(&'static str: From<orders::Kind>);
implements!(&'static str: From<&'static orders::Kind>);
implements!(orders::Kind: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
value!(orders::LIST => db::List);
whole_struct!(orders::LeftOut, orders::LeftOut { line: Option<usize>, name: String, why: i18n::Message });
implements!(orders::LeftOut: Send + Sync + Clone + Debug);
whole_struct!(orders::Newcomer, orders::Newcomer { username: marzban::Username, note: units::Note, telegram_id: Option<units::TelegramId> });
implements!(orders::Newcomer: Send + Sync + Clone + Debug);
whole_struct!(orders::Order, orders::Order { id: ids::OrderId, kind: orders::Kind, state: orders::State, reseller_id: ids::ResellerId, reseller_name: String, server_id: ids::ServerId, server_name: String, username: marzban::Username, note: String, plan_id: Option<ids::PlanId>, plan_name: Option<String>, goods: sqlx::types::Json<catalog::Goods>, amount: units::Money, refund: units::Money, subscriber_id: Option<ids::SubscriberId>, trouble: Option<sqlx::types::Json<orders::Trouble>>, attempt: i32, due_at: Option<units::Time>, running: bool, cancelling: bool, landed_late: bool, gift: bool, batch_id: Option<ids::BatchId>, by_operator: bool, created_at: units::Time });
function!(orders::Order::is_pending, (a: &orders::Order) -> bool);
function!(orders::Order::needs_operator, (a: &orders::Order) -> bool);
function!(orders::Order::is_waiting, (a: &orders::Order) -> bool);
implements!(orders::Order: Send + Sync + Debug + db::Listed);
implements!(orders::PastSales: Send + Sync + Default);
whole_struct!(orders::Preview, orders::Preview { before: subscribers::Service, after: subscribers::Service, goods: catalog::Goods, cost: ledger::Cost, metered: bool, lost: (units::Bytes, i64), refund: Option<ledger::Sum>, quote: String, problem: Option<i18n::Message> });
function!(orders::Preview::lost, (a: &orders::Preview) -> Option<i18n::Message>);
implements!(orders::Preview: Send + Sync);
value!(orders::RECENT => chrono::TimeDelta);
whole_struct!(orders::Request, orders::Request { key: units::IdempotencyKey, subscriber: ids::SubscriberId, action: orders::Action, agreed: orders::Agreed });
implements!(orders::Request: Send + Sync);
variants!(orders::Resolution, [Charge, Revert, Accept]);
value!(orders::Resolution::ALL => &[orders::Resolution]);
function!(orders::Resolution::as_str, (a: orders::Resolution) -> &'static str);
implements!(&'static str: From<orders::Resolution>);
implements!(&'static str: From<&'static orders::Resolution>);
implements!(orders::Resolution: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(orders::Sale, orders::Sale { key: units::IdempotencyKey, item: catalog::Item, username: String, note: units::Note, agreed: orders::Agreed });
implements!(orders::Sale: Send + Sync + Clone + Debug);
variants!(orders::State, [Pending, Done, Failed]);
value!(orders::State::ALL => &[orders::State]);
function!(orders::State::as_str, (a: orders::State) -> &'static str);
implements!(&'static str: From<orders::State>);
implements!(&'static str: From<&'static orders::State>);
implements!(orders::State: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
variants!(orders::Trouble, [NameTaken, Vanished, NoteChanged, Cancelled, Withdrawn, NotNeeded, Marzban { cause: marzban::Fault }]);
function!(orders::Trouble::message, (a: &orders::Trouble, b: bool) -> i18n::Message);
function!(orders::Trouble::is_outage, (a: &orders::Trouble) -> bool);
function!(orders::Trouble::code, (a: &orders::Trouble) -> &'static str);
implements!(orders::Trouble: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static> + From<marzban::Fault>);
async_function!(orders::adjust, (a: &app::App, b: &access::Seller, c: ids::SubscriberId, d: orders::Adjustment, e: ledger::Cost) -> error::Result<Option<orders::Order>>);
async_function!(orders::adopt, (a: &app::App, b: ids::MemberId, c: ids::ResellerId, d: ids::ServerId, e: marzban::Username) -> error::Result<ids::OrderId>);
async_function!(orders::audit, (a: &mut PgConnection) -> error::Result<Vec<String>>);
async_function!(orders::cancel, (a: &app::App, b: &access::Operator, c: ids::OrderId) -> error::Result<orders::Order>);
async_function!(orders::complete_due, (a: app::App) -> error::Result<()>);
async_function!(orders::do_chores, (a: app::App) -> error::Result<()>);
async_function!(orders::get, (a: &PgPool, b: access::Scope, c: ids::OrderId) -> error::Result<orders::Order>);
async_function!(orders::give_turns, (a: app::App) -> error::Result<()>);
async_function!(orders::is_in_flight, (a: &PgPool, b: ids::ServerId, c: &marzban::Username) -> error::Result<bool>);
async_function!(orders::list, (a: &app::App, b: access::Scope, c: &db::ListQuery) -> error::Result<db::Listing<orders::Order>>);
async_function!(orders::move_to, (a: &app::App, b: &access::Operator, c: ids::SubscriberId, d: ids::ResellerId) -> error::Result<orders::Order>);
async_function!(orders::names_to_watch, (a: &PgPool, b: units::Time) -> error::Result<Vec<(ids::ServerId, marzban::Username)>>);
async_function!(orders::note_sighting, (a: &app::App, b: ids::ServerId, c: &marzban::Username, d: Option<&marzban::User>) -> error::Result<()>);
async_function!(orders::pending_for, (a: impl PgExecutor<'_>, b: ids::SubscriberId) -> error::Result<Option<ids::OrderId>>);
async_function!(orders::place, (a: &app::App, b: &access::Seller, c: &orders::Sale, d: &units::Currency) -> error::Result<orders::Order>);
async_function!(orders::preview, (a: &app::App, b: &access::Member, c: ids::SubscriberId, d: &orders::Action) -> error::Result<orders::Preview>);
async_function!(orders::release, (a: &app::App, b: &access::Operator, c: ids::OrderId) -> error::Result<orders::Order>);
async_function!(orders::request, (a: &app::App, b: &access::Member, c: &orders::Request) -> error::Result<orders::Order>);
async_function!(orders::require_unused, (a: &mut PgConnection, b: &[ids::ServerId], c: &marzban::Username, d: units::Time) -> error::Result<()>);
async_function!(orders::resolve, (a: &app::App, b: Option<ids::MemberId>, c: &orders::Found, d: orders::Resolution, e: Option<units::Money>) -> error::Result<Option<orders::Order>>);
async_function!(orders::retry, (a: &app::App, b: &access::Operator, c: ids::OrderId) -> error::Result<orders::Order>);
async_function!(orders::sales_by_day, (a: &app::App, b: access::Scope, c: chrono_tz::Tz, d: u64) -> error::Result<Vec<orders::DaySales>>);
async_function!(orders::sell_as_asked, (a: &app::App, b: &access::Seller, c: &orders::AskedSale, d: ledger::Cost) -> error::Result<orders::Order>);
async_function!(orders::set_auto_renew, (a: &app::App, b: &access::Seller, c: ids::SubscriberId, d: Option<ids::PlanId>) -> error::Result<()>);
async_function!(orders::set_suspended, (a: &app::App, b: ids::SubscriberId, c: bool) -> error::Result<()>);
async_function!(orders::switch_all, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: bool) -> error::Result<()>);
async_function!(orders::unanswered_sale, (a: &app::App, b: &access::Seller, c: &orders::AskedSale, d: units::Time) -> error::Result<Option<orders::Order>>);
async_function!(orders::unbatch, (a: &mut PgConnection, b: ids::BatchId, c: &[i32]) -> error::Result<()>);
async_function!(orders::unfree_names, (a: &mut PgConnection, b: ids::ServerId, c: &[&str], d: units::Time) -> error::Result<std::collections::HashMap<String, i18n::Message>>);
async_function!(orders::value, (a: &app::App, b: &orders::Found) -> error::Result<Option<units::Money>>);
async_function!(orders::wait_for_name, (a: &app::App, b: ids::ServerId, c: &marzban::Username) -> error::Result<bool>);
async_function!(orders::withdraw, (a: &app::App, b: ids::MemberId, c: ids::BatchId, d: units::Time) -> error::Result<()>);

// outbound
function!(outbound::Address::parse, (a: &str) -> Result<outbound::Address, units::Invalid>);
function!(outbound::Address::as_str, (a: &outbound::Address) -> &str);
function!(outbound::Address::absolute, (a: &outbound::Address, b: &str) -> String);
function!(outbound::Address::is_loopback, (a: &outbound::Address) -> bool);
implements!(outbound::Address: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
function!(outbound::CaCertificate::parse, (a: &str) -> Result<outbound::CaCertificate, units::Invalid>);
function!(outbound::CaCertificate::as_str, (a: &outbound::CaCertificate) -> &str);
implements!(outbound::CaCertificate: Send + Sync + Clone + Debug + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
function!(outbound::Proxy::parse, (a: &str) -> Result<outbound::Proxy, units::Invalid>);
function!(outbound::Proxy::url, (a: &outbound::Proxy) -> &str);
function!(outbound::Proxy::with_remote_names, (a: &outbound::Proxy) -> outbound::Proxy);
function!(outbound::Proxy::or_stored, (a: outbound::Proxy, b: Option<outbound::Proxy>) -> outbound::Proxy);
function!(outbound::Proxy::without_password, (a: &outbound::Proxy) -> String);
implements!(outbound::Proxy: Send + Sync + Clone + PartialEq + Serialize + Deserialize<'static>);
function!(outbound::client, (a: Option<&outbound::Proxy>, b: std::time::Duration) -> anyhow::Result<reqwest::ClientBuilder>);
async_function!(outbound::read_reply, (a: reqwest::Response, b: usize) -> reqwest::Result<Option<Vec<u8>>>);

// payments
whole_struct!(payments::Asked, payments::Asked { key: units::IdempotencyKey, amount: units::Money, purchase: Option<payments::purchase::Purchase> });
implements!(payments::Asked: Send + Sync);
variants!(payments::Doubt, [
    OtherAmount,
    Odd { arrived: String, asked: String },
    Second,
    Rest,
    More { arrived: String, asked: String, credited: units::Money },
    Unanswered,
    AfterRejection,
    Denied
]);
function!(payments::Doubt::message, (a: &payments::Doubt) -> i18n::Message);
implements!(payments::Doubt: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
value!(payments::LIST => db::List);
variants!(payments::Method, [Card, Zarinpal, Nowpayments, Voucher]);
value!(payments::Method::ALL => &[payments::Method]);
function!(payments::Method::as_str, (a: payments::Method) -> &'static str);
implements!(&'static str: From<payments::Method>);
implements!(&'static str: From<&'static payments::Method>);
implements!(payments::Method: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(payments::Payment, payments::Payment { id: ids::PaymentId, reseller_id: ids::ResellerId, reseller_name: String, made_by: ids::MemberId, method: payments::Method, state: payments::State, amount: units::Money, credited: Option<units::Money>, reversed: bool, reference: String, invoice: Option<gateways::Invoice>, sandbox: bool, doubt: Option<payments::Doubt>, fault: Option<gateways::Fault>, rejection: Option<String>, decided_by: Option<String>, decided_at: Option<units::Time>, purchase: Option<payments::purchase::Purchase>, order_id: Option<ids::OrderId>, not_bought: Option<i18n::Words>, created_at: units::Time });
function!(payments::Payment::path, (a: &payments::Payment) -> String);
function!(payments::Payment::pay_url, (a: &payments::Payment) -> Option<&str>);
function!(payments::Payment::version, (a: &payments::Payment) -> String);
function!(payments::Payment::is_denied, (a: &payments::Payment) -> bool);
function!(payments::Payment::is_buying, (a: &payments::Payment) -> bool);
function!(payments::Payment::is_under_way, (a: &payments::Payment) -> bool);
implements!(payments::Payment: Send + Sync + Debug + db::Listed);
variants!(payments::State, [Open, Review, Paid, Rejected, Unpaid, Test]);
value!(payments::State::ALL => &[payments::State]);
function!(payments::State::as_str, (a: payments::State) -> &'static str);
implements!(&'static str: From<payments::State>);
implements!(&'static str: From<&'static payments::State>);
implements!(payments::State: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(payments::audit, (a: &mut PgConnection) -> error::Result<Vec<String>>);
async_function!(payments::check_deposit, (a: &app::App, b: access::Scope, c: ids::PaymentId, d: &str) -> error::Result<()>);
async_function!(payments::check_due, (a: app::App) -> error::Result<()>);
async_function!(payments::check_now, (a: &app::App, b: access::Scope, c: ids::PaymentId) -> error::Result<()>);
async_function!(payments::count_to_review, (a: &PgPool, b: &access::Operator) -> error::Result<i64>);
async_function!(payments::get, (a: &PgPool, b: access::Scope, c: ids::PaymentId) -> error::Result<payments::Payment>);
async_function!(payments::list, (a: &app::App, b: access::Scope, c: &db::ListQuery) -> error::Result<db::Listing<payments::Payment>>);
async_function!(payments::notified, (a: &app::App, b: ids::PaymentId, c: &[u8], d: &[u8]) -> error::Result<()>);
async_function!(payments::open, (a: &app::App, b: &access::Seller, c: payments::Method, d: &payments::Asked) -> error::Result<payments::Payment>);
async_function!(payments::returned, (a: &app::App, b: ids::PaymentId, c: &str, d: bool) -> error::Result<()>);
whole_struct!(payments::debts::Debt, payments::debts::Debt { reseller: ids::ResellerId, reseller_name: String, amount: units::Money, since: units::Time, own_due_days: Option<units::Days>, due_at: units::Time, reminded_at: Option<units::Time> });
implements!(payments::debts::Debt: Send + Sync + Debug);
async_function!(payments::debts::list, (a: &app::App, b: access::Scope) -> error::Result<Vec<payments::debts::Debt>>);
async_function!(payments::debts::set_due_days, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: Option<units::Days>) -> error::Result<()>);
async_function!(payments::debts::to_remind, (a: &app::App, b: &mut PgConnection, c: units::Time) -> error::Result<Vec<payments::debts::Debt>>);
fields!(payments::purchase::Purchase, { username: String, price: units::Money });
async_function!(payments::purchase::Purchase::of, (a: &app::App, b: &access::Seller, c: payments::purchase::Wish) -> error::Result<payments::purchase::Purchase>);
function!(payments::purchase::Purchase::title, (a: &payments::purchase::Purchase) -> i18n::Message);
implements!(payments::purchase::Purchase: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
variants!(payments::purchase::Wish, [
    Sale { item: catalog::Item, username: String, note: String },
    Change { subscriber: ids::SubscriberId, action: orders::Action }
]);
implements!(payments::purchase::Wish: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
async_function!(payments::purchase::place_due, (a: app::App) -> error::Result<()>);
whole_struct!(payments::receipts::Reuse, payments::receipts::Reuse { payment: Option<ids::PaymentId>, reseller: ids::ResellerId, reseller_name: String, state: payments::State, at: units::Time, same_photo: bool });
implements!(payments::receipts::Reuse: Send + Sync);
function!(payments::receipts::Tracking::parse, (a: &str) -> error::Result<payments::receipts::Tracking, units::Invalid>);
implements!(payments::receipts::Tracking: Send + Sync + Clone + Debug);
async_function!(payments::receipts::photo, (a: &PgPool, b: access::Scope, c: ids::PaymentId) -> error::Result<Vec<u8>>);
async_function!(payments::receipts::reuses, (a: impl PgExecutor<'_>, b: &access::Operator, c: ids::PaymentId) -> error::Result<Vec<payments::receipts::Reuse>>);
async_function!(payments::receipts::send, (a: &app::App, b: &access::Seller, c: &payments::Asked, d: &payments::receipts::Tracking, e: axum::body::Bytes) -> error::Result<payments::Payment>);
variants!(payments::review::Decision, [Approve { amount: units::Money, despite_reuse: bool }, Reject { 0: units::Note }]);
implements!(payments::review::Decision: Send + Sync);
async_function!(payments::review::decide, (a: &app::App, b: &access::Operator, c: ids::PaymentId, d: Option<&str>, e: &payments::review::Decision) -> error::Result<()>);
async_function!(payments::review::decide_in, (a: &app::App, b: &mut PgConnection, c: &access::Operator, d: ids::PaymentId, e: &payments::review::Decision) -> error::Result<()>);
whole_struct!(payments::setup::Gateway, payments::setup::Gateway { key: Option<gateways::Secret>, url: Option<outbound::Address>, proxy: Option<outbound::Proxy> });
implements!(payments::setup::Gateway: Send + Sync + Clone + Default + PartialEq + Serialize + Deserialize<'static>);
whole_struct!(payments::setup::Setup, payments::setup::Setup { card_number: Option<String>, card_holder: Option<String>, zarinpal: payments::setup::Gateway, nowpayments: payments::setup::Gateway, ipn_secret: Option<gateways::Secret>, usd_rate: Option<units::Money>, due_days: Option<units::Days> });
value!(payments::setup::Setup::USUAL_DUE_DAYS => units::Days);
function!(payments::setup::Setup::parse_card, (a: &str) -> error::Result<String, units::Invalid>);
function!(payments::setup::Setup::methods, (a: &payments::setup::Setup, b: &units::Currency) -> Vec<payments::Method>);
function!(payments::setup::Setup::due_days, (a: &payments::setup::Setup) -> units::Days);
function!(payments::setup::Setup::gateway, (a: &payments::setup::Setup, b: payments::Method) -> &payments::setup::Gateway);
function!(payments::setup::Setup::account, (a: &payments::setup::Setup, b: payments::Method) -> Option<gateways::Account>);
function!(payments::setup::Setup::check, (a: &payments::setup::Setup, b: &units::Currency) -> error::Result<()>);
implements!(payments::setup::Setup: Send + Sync + Clone + Default + PartialEq + Serialize + Deserialize<'static>);
async_function!(payments::setup::get, (a: &app::App, b: impl PgExecutor<'_>) -> error::Result<payments::setup::Setup>);
async_function!(payments::setup::set, (a: &app::App, b: &access::Operator, c: &payments::setup::Setup, d: &units::Currency) -> error::Result<()>);
value!(payments::vouchers::LIST => db::List);
whole_struct!(payments::vouchers::Printing, payments::vouchers::Printing { key: units::IdempotencyKey, amount: units::Money, count: i32, lasts: Option<units::Days>, note: units::Note });
function!(payments::vouchers::Printing::parse_count, (a: &str) -> error::Result<i32, units::Invalid>);
implements!(payments::vouchers::Printing: Send + Sync);
variants!(payments::vouchers::State, [Unused, Used, Withdrawn, Expired]);
value!(payments::vouchers::State::ALL => &[payments::vouchers::State]);
function!(payments::vouchers::State::as_str, (a: payments::vouchers::State) -> &'static str);
implements!(&'static str: From<payments::vouchers::State>);
implements!(&'static str: From<&'static payments::vouchers::State>);
implements!(payments::vouchers::State: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
fields!(payments::vouchers::Voucher, { id: ids::VoucherId, amount: units::Money, note: String, expires_at: Option<units::Time>, payment_id: Option<ids::PaymentId>, used_by: Option<String>, created_at: units::Time });
function!(payments::vouchers::Voucher::code, (a: &payments::vouchers::Voucher, b: &app::App) -> error::Result<String>);
function!(payments::vouchers::Voucher::state, (a: &payments::vouchers::Voucher, b: units::Time) -> payments::vouchers::State);
implements!(payments::vouchers::Voucher: Send + Sync + Debug + db::Listed);
async_function!(payments::vouchers::list, (a: &app::App, b: &access::Operator, c: &db::ListQuery) -> error::Result<db::Listing<payments::vouchers::Voucher>>);
async_function!(payments::vouchers::make, (a: &app::App, b: &access::Operator, c: &payments::vouchers::Printing) -> error::Result<Vec<payments::vouchers::Voucher>>);
async_function!(payments::vouchers::redeem, (a: &app::App, b: &access::Seller, c: &str, d: std::net::IpAddr) -> error::Result<payments::Payment>);
async_function!(payments::vouchers::withdraw, (a: &app::App, b: &access::Operator, c: ids::VoucherId) -> error::Result<()>);

// picture
whole_struct!(picture::Photo, picture::Photo { jpeg: Vec<u8>, digest: Vec<u8> });
implements!(picture::Photo: Send + Sync);
async_function!(picture::logo, (a: axum::body::Bytes) -> anyhow::Result<Result<Vec<u8>, units::Invalid>>);
async_function!(picture::photo, (a: axum::body::Bytes) -> anyhow::Result<Result<picture::Photo, units::Invalid>>);

// qr
function!(qr::png, (a: &str) -> Option<Vec<u8>>);
function!(qr::svg, (a: &str) -> Option<String>);

// reports
whole_struct!(reports::Figures, reports::Figures { orders: i64, sales: units::Money, refunds: units::Money, top_ups: units::Money });
function!(reports::Figures::get, (a: &reports::Figures, b: reports::Measure) -> units::Money);
implements!(reports::Figures: Send + Sync + Clone + Copy + Debug + Default);
variants!(reports::Measure, [Sales, Refunds, TopUps]);
value!(reports::Measure::ALL => &[reports::Measure]);
function!(reports::Measure::as_str, (a: reports::Measure) -> &'static str);
implements!(&'static str: From<reports::Measure>);
implements!(&'static str: From<&'static reports::Measure>);
implements!(reports::Measure: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(reports::Report, reports::Report { total: reports::Figures, by_day: Vec<(chrono::NaiveDate, reports::Figures)>, by_reseller: reports::Shares, by_plan: reports::Shares, by_server: reports::Shares, renewed: i64, lapsed: i64 });
async_function!(reports::Report::of, (a: &app::App, b: access::Scope, c: units::Month, d: chrono_tz::Tz) -> error::Result<reports::Report>);
function!(reports::Report::renewal_percent, (a: &reports::Report) -> Option<i64>);
implements!(reports::Report: Send + Sync + Debug + Default);
same_type!(reports::Shares, Vec<(Option<String>, reports::Figures)>);

// resellers
value!(resellers::LIST => db::List);
whole_struct!(resellers::Payment, resellers::Payment { billing: catalog::Billing, quota_counts: catalog::QuotaCounts, metered_per_gb: units::Money, can_delete: bool });
function!(resellers::Payment::meter, (a: &resellers::Payment) -> catalog::Meter);
implements!(resellers::Payment: Send + Sync + Clone + Copy + Debug + Serialize + sqlx::FromRow<'static, sqlx::postgres::PgRow> + Default);
whole_struct!(resellers::Profile, resellers::Profile { name: units::Name, tier: Option<ids::TierId>, credit_limit: units::Money, max_subscribers: Option<i32>, prefix: marzban::Prefix, payment: resellers::Payment, tenant: Option<String> });
function!(resellers::Profile::parse_cap, (a: &str) -> error::Result<i32, units::Invalid>);
function!(resellers::Profile::parse_tenant, (a: &str) -> error::Result<String, units::Invalid>);
implements!(resellers::Profile: Send + Sync + Clone + Debug);
whole_struct!(resellers::Reseller, resellers::Reseller { id: ids::ResellerId, name: String, tier_id: Option<ids::TierId>, tier_name: Option<String>, prefix: marzban::Prefix, max_subscribers: Option<i32>, payment: resellers::Payment, suspended: bool, identity_tenant: Option<String>, created_at: units::Time, balance: units::Money, held: units::Money, credit_limit: units::Money, quota_left: units::Limit<units::Bytes> });
implements!(resellers::Reseller: Send + Sync + Debug + db::Listed);
whole_struct!(resellers::Terms, resellers::Terms { tier_id: Option<ids::TierId>, prefix: marzban::Prefix, max_subscribers: Option<i32>, suspended: bool, payment: resellers::Payment });
function!(resellers::Terms::buyer, (a: &resellers::Terms) -> catalog::Buyer);
function!(resellers::Terms::allow_purchase, (a: &resellers::Terms, b: &ledger::Funds, c: ledger::Cost, d: catalog::Meter) -> error::Result<()>);
function!(resellers::Terms::allow_service, (a: &resellers::Terms, b: &ledger::Funds) -> error::Result<()>);
implements!(resellers::Terms: Send + Sync + Debug + sqlx::FromRow<'static, sqlx::postgres::PgRow>);
async_function!(resellers::adjust, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: &ledger::Adjustment) -> error::Result<i64>);
async_function!(resellers::all, (a: &PgPool, b: &access::Operator) -> error::Result<Vec<resellers::Reseller>>);
async_function!(resellers::create, (a: &app::App, b: &access::Operator, c: &resellers::Profile, d: &access::NewMember, e: units::Limit<units::Bytes>) -> error::Result<ids::ResellerId>);
async_function!(resellers::default_reason, (a: &app::App, b: &'static str) -> error::Result<ledger::Reason>);
async_function!(resellers::get, (a: &PgPool, b: access::Scope, c: ids::ResellerId) -> error::Result<resellers::Reseller>);
async_function!(resellers::lift_quota, (a: &app::App, b: &access::Operator, c: ids::ResellerId) -> error::Result<()>);
async_function!(resellers::list, (a: &app::App, b: access::Scope, c: &db::ListQuery) -> error::Result<db::Listing<resellers::Reseller>>);
async_function!(resellers::reverse, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: i64, e: &units::Note) -> error::Result<i64>);
async_function!(resellers::set_suspended, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: bool) -> error::Result<()>);
async_function!(resellers::terms, (a: impl PgExecutor<'_>, b: ids::ResellerId) -> error::Result<resellers::Terms>);
async_function!(resellers::update, (a: &app::App, b: &access::Operator, c: ids::ResellerId, d: &resellers::Profile) -> error::Result<()>);

// rules
value!(&rules::RULES => &std::sync::LazyLock<std::collections::HashMap<String, rules::Rule>>);
variants!(rules::Rule, [Open, Needs { read: access::Permission, write: access::Permission }]);
implements!(rules::Rule: Send + Sync + Clone + Copy + Debug + PartialEq);
function!(rules::allows, (a: &access::Member, b: &str, c: bool) -> bool);
function!(rules::allows_request, (a: &access::Member, b: &axum::http::Extensions, c: &axum::http::Method) -> bool);
function!(rules::route_of, (a: &str) -> Option<&'static str>);

// serve
async_function!(serve::Panel::start, (a: app::App, b: tokio::net::TcpListener) -> anyhow::Result<serve::Panel>);
async_function!(serve::Panel::stop, (a: serve::Panel) -> ());
implements!(serve::Panel: Send + Sync);
function!(serve::router, (a: &app::App) -> anyhow::Result<axum::Router>);

// servers
fields!(servers::Connection, { id: ids::ServerId, client: marzban::Client, sudo: marzban::Login });
implements!(servers::Connection: Send + Sync);
implements!(servers::Connections: Send + Sync + Default);
whole_struct!(servers::Draft, servers::Draft { name: units::Name, url: outbound::Address, username: units::Name, password: secrecy::SecretString, link_url: Option<outbound::Address>, ca_certificate: Option<outbound::CaCertificate>, proxy: Option<outbound::Proxy>, calls_at_once: Option<i32> });
value!(servers::Draft::USUAL_CALLS_AT_ONCE => i32);
function!(servers::Draft::parse_calls_at_once, (a: &str) -> error::Result<i32, units::Invalid>);
implements!(servers::Draft: Send + Sync);
variants!(servers::DriftPolicy, [Ask, Charge, Revert, Accept]);
value!(servers::DriftPolicy::ALL => &[servers::DriftPolicy]);
function!(servers::DriftPolicy::as_str, (a: servers::DriftPolicy) -> &'static str);
implements!(&'static str: From<servers::DriftPolicy>);
implements!(&'static str: From<&'static servers::DriftPolicy>);
implements!(servers::DriftPolicy: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(servers::Fitness, servers::Fitness { score: Option<i64>, inbounds: std::collections::BTreeMap<String, i64>, avoided: Vec<String> });
function!(['a] servers::Fitness::score_of, (a: &servers::Fitness, b: impl Iterator<Item = &'a str>) -> i64);
function!(servers::Fitness::mean, (a: impl Iterator<Item = i64>) -> Option<i64>);
async_function!(servers::Fitness::store, (a: &servers::Fitness, b: impl PgExecutor<'_>, c: ids::ServerId) -> error::Result<()>);
implements!(servers::Fitness: Send + Sync + Clone + Debug + Default + PartialEq + Serialize + Deserialize<'static>);
value!(servers::LIST => db::List);
variants!(servers::Links, [Komaki, Marzban]);
value!(servers::Links::ALL => &[servers::Links]);
function!(servers::Links::as_str, (a: servers::Links) -> &'static str);
implements!(&'static str: From<servers::Links>);
implements!(&'static str: From<&'static servers::Links>);
implements!(servers::Links: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(servers::Owned, servers::Owned { server: ids::ServerId, reseller: ids::ResellerId, username: String });
implements!(servers::Owned: Send + Sync);
whole_struct!(servers::Server, servers::Server { id: ids::ServerId, name: String, url: outbound::Address, link_url: Option<outbound::Address>, ca_certificate: Option<outbound::CaCertificate>, calls_at_once: i32, poll_percent: i32, drift_policy: servers::DriftPolicy, links: servers::Links, mlkem: bool, version: String, simulated: bool, inbounds: sqlx::types::Json<marzban::Inbounds>, fitness: sqlx::types::Json<servers::Fitness>, fault: Option<sqlx::types::Json<marzban::Fault>>, answered_at: units::Time, last_webhook_at: Option<units::Time> });
function!(servers::Server::links_are_local, (a: &servers::Server) -> bool);
implements!(servers::Server: Send + Sync + Debug + db::Listed);
whole_struct!(servers::Webhook, servers::Webhook { url: String, secret: String });
implements!(servers::Webhook: Send + Sync);
async_function!(servers::add, (a: &app::App, b: &access::Operator, c: servers::Draft) -> error::Result<ids::ServerId>);
async_function!(servers::admins, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<Vec<marzban::Admin>>);
async_function!(servers::all, (a: &PgPool, b: &access::Operator) -> error::Result<Vec<servers::Server>>);
async_function!(servers::any_simulated, (a: &PgPool) -> error::Result<bool>);
async_function!(servers::check_due, (a: app::App) -> error::Result<()>);
async_function!(servers::check_key, (a: impl PgExecutor<'_>, b: &vault::Vault) -> error::Result<()>);
async_function!(servers::check_now, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<()>);
async_function!(servers::check_soon, (a: &app::App, b: ids::ServerId) -> error::Result<()>);
async_function!(servers::connect, (a: &app::App, b: ids::ServerId) -> error::Result<std::sync::Arc<servers::Connection>>);
async_function!(servers::drop_drift_policies, (a: &PgPool) -> error::Result<u64>);
async_function!(servers::get, (a: &PgPool, b: &access::Operator, c: ids::ServerId) -> error::Result<servers::Server>);
async_function!(servers::inbounds, (a: impl PgExecutor<'_>, b: ids::ServerId) -> error::Result<marzban::Inbounds>);
async_function!(servers::list, (a: &app::App, b: &access::Operator, c: &db::ListQuery) -> error::Result<db::Listing<servers::Server>>);
async_function!(servers::note_webhook, (a: &PgPool, b: ids::ServerId, c: units::Time) -> error::Result<()>);
async_function!(servers::owned, (a: impl PgExecutor<'_>, b: Option<ids::ServerId>, c: Option<ids::ResellerId>) -> error::Result<Vec<servers::Owned>>);
async_function!(servers::owner_login, (a: &app::App, b: &servers::Connection, c: &mut marzban::Turn<'_>, d: ids::ResellerId) -> error::Result<error::Result<std::sync::Arc<marzban::Login>, marzban::Failure>>);
function!(servers::parse_poll_percent, (a: &str) -> error::Result<i32, units::Invalid>);
async_function!(servers::remove, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<()>);
async_function!(servers::reseller_of_admin, (a: &PgPool, b: ids::ServerId, c: Option<&str>) -> error::Result<Option<ids::ResellerId>>);
async_function!(servers::set_links, (a: &app::App, b: &access::Operator, c: ids::ServerId, d: servers::Links, e: bool) -> error::Result<()>);
async_function!(servers::set_sync, (a: &app::App, b: &access::Operator, c: ids::ServerId, d: servers::DriftPolicy, e: i32) -> error::Result<()>);
async_function!(servers::shown_credentials, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<(String, String)>);
async_function!(servers::templates, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<Vec<marzban::Template>>);
async_function!(servers::update, (a: &app::App, b: &access::Operator, c: ids::ServerId, d: servers::Draft) -> error::Result<()>);
async_function!(servers::webhook, (a: &app::App, b: ids::ServerId) -> error::Result<servers::Webhook>);

// settings
variants!(settings::Leftover, [Carry, Replace]);
value!(settings::Leftover::ALL => &[settings::Leftover]);
function!(settings::Leftover::as_str, (a: settings::Leftover) -> &'static str);
implements!(&'static str: From<settings::Leftover>);
implements!(&'static str: From<&'static settings::Leftover>);
implements!(settings::Leftover: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
variants!(settings::Refunds, [UnusedShare, IfUnused, None]);
value!(settings::Refunds::ALL => &[settings::Refunds]);
function!(settings::Refunds::as_str, (a: settings::Refunds) -> &'static str);
implements!(&'static str: From<settings::Refunds>);
implements!(&'static str: From<&'static settings::Refunds>);
implements!(settings::Refunds: Send + Sync + Default + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
whole_struct!(settings::Rules, settings::Rules { leftover: settings::Leftover, refunds: settings::Refunds, grace_hours: i32, two_factor: settings::TwoFactor });
function!(settings::Rules::parse_grace, (a: &str) -> error::Result<i32, units::Invalid>);
implements!(settings::Rules: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + Deserialize<'static> + Default);
whole_struct!(settings::Settings, settings::Settings { language: i18n::Language, currency: units::Currency, zone: chrono_tz::Tz, rules: settings::Rules });
function!(settings::Settings::locale, (a: &settings::Settings, b: Option<i18n::Language>) -> i18n::Locale);
implements!(settings::Settings: Send + Sync + Clone + Debug + Default + PartialEq);
variants!(settings::TwoFactor, [Optional, Operators, Everyone]);
value!(settings::TwoFactor::ALL => &[settings::TwoFactor]);
function!(settings::TwoFactor::as_str, (a: settings::TwoFactor) -> &'static str);
implements!(&'static str: From<settings::TwoFactor>);
implements!(&'static str: From<&'static settings::TwoFactor>);
implements!(settings::TwoFactor: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
async_function!(settings::get, (a: impl PgExecutor<'_>) -> error::Result<settings::Settings>);
function!(settings::parse_zone, (a: &str) -> error::Result<chrono_tz::Tz, units::Invalid>);

// sim
whole_struct!(sim::Call, sim::Call { route: sim::Route, path: String, admin: Option<String>, body: Option<serde_json::Value> });
implements!(sim::Call: Send + Sync + Clone + Debug);
variants!(sim::Fault, [
    Delay { 0: std::time::Duration },
    LostReply,
    ErrorBefore,
    ErrorAfter,
    LandLate,
    StaleToken,
    Reply { status: u16, body: String }
]);
implements!(sim::Fault: Send + Sync + Clone + Debug);
async_function!(sim::Gate::reached, (a: &sim::Gate) -> ());
function!(sim::Gate::release, (a: sim::Gate) -> ());
function!(sim::Gate::abort, (a: sim::Gate) -> ());
implements!(sim::Gate: Send + Sync);
variants!(sim::Moment, [BeforeActing, AfterActing]);
implements!(sim::Moment: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
variants!(sim::NodeStatus, [Connecting, Connected, Error, Disabled]);
implements!(sim::NodeStatus: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize);
whole_struct!(sim::Options, sim::Options { listen: std::net::SocketAddr, username: String, password: String, jobs_every: Option<std::time::Duration> });
implements!(sim::Options: Send + Sync + Clone + Debug + Default);
variants!(sim::Route, [
    Any,
    CreateUser,
    GetUser,
    ModifyUser,
    DeleteUser,
    ResetUser,
    RevokeSub,
    ActiveNext,
    UserUsage,
    SetOwner,
    ListUsers,
    UsersUsage,
    ResetAllUsers,
    ListExpired,
    DeleteExpired,
    Login,
    CurrentAdmin,
    CreateAdmin,
    ModifyAdmin,
    DeleteAdmin,
    ListAdmins,
    DisableUsersOfAdmin,
    ActivateUsersOfAdmin,
    AdminUsage,
    ResetAdminUsage,
    ListTemplates,
    CreateTemplate,
    GetTemplate,
    ModifyTemplate,
    DeleteTemplate,
    System,
    Inbounds,
    GetHosts,
    ModifyHosts,
    Core,
    RestartCore,
    NodeSettings,
    ListNodes,
    NodesUsage,
    CreateNode,
    GetNode,
    ModifyNode,
    DeleteNode,
    ReconnectNode,
    Subscription,
    SubscriptionInfo,
    SubscriptionUsage,
    SubscriptionFormat,
    WrongMethod,
    TrailingSlash,
    Unknown
]);
implements!(sim::Route: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
function!(sim::Sim::add_admin, (a: &sim::Sim, b: &str, c: &str, d: bool) -> ());
function!(sim::Sim::add_template, (a: &sim::Sim, b: serde_json::Value) -> ());
function!(sim::Sim::call_as, (a: &sim::Sim, b: &str, c: &str, d: &str, e: serde_json::Value) -> (u16, serde_json::Value));
function!(sim::Sim::use_traffic, (a: &sim::Sim, b: &str, c: u64) -> ());
function!(sim::Sim::set_used_traffic, (a: &sim::Sim, b: &str, c: u64) -> ());
function!(sim::Sim::set_node_status, (a: &sim::Sim, b: i64, c: sim::NodeStatus, d: Option<&str>) -> ());
function!(sim::Sim::use_node_traffic, (a: &sim::Sim, b: i64, c: u64, d: u64) -> ());
function!(sim::Sim::use_master_traffic, (a: &sim::Sim, b: u64, c: u64) -> ());
function!(sim::Sim::set_cpu, (a: &sim::Sim, b: f64) -> ());
function!(sim::Sim::print_log, (a: &sim::Sim, b: Option<i64>, c: &str) -> ());
function!(sim::Sim::advance, (a: &sim::Sim, b: std::time::Duration) -> ());
function!(sim::Sim::review, (a: &sim::Sim) -> ());
function!(sim::Sim::set_webhook, (a: &sim::Sim, b: &str, c: &str) -> ());
async_function!(sim::Sim::send_webhooks, (a: &sim::Sim) -> usize);
function!(sim::Sim::drop_webhooks, (a: &sim::Sim) -> ());
function!(sim::Sim::queued_webhooks, (a: &sim::Sim) -> Vec<serde_json::Value>);
function!(sim::Sim::usernames, (a: &sim::Sim) -> Vec<String>);
function!(sim::Sim::user, (a: &sim::Sim, b: &str) -> Option<serde_json::Value>);
function!(sim::Sim::in_xray, (a: &sim::Sim, b: &str) -> bool);
function!(sim::Sim::calls, (a: &sim::Sim) -> Vec<sim::Call>);
function!(sim::Sim::count, (a: &sim::Sim, b: sim::Route) -> usize);
function!(sim::Sim::most_calls_at_once, (a: &sim::Sim) -> usize);
function!(sim::Sim::set_delay, (a: &sim::Sim, b: std::time::Duration) -> ());
function!(sim::Sim::expire_tokens, (a: &sim::Sim) -> ());
function!(sim::Sim::fail_next, (a: &sim::Sim, b: sim::Route, c: sim::Fault) -> ());
function!(sim::Sim::clear_faults, (a: &sim::Sim) -> ());
function!(sim::Sim::land_late, (a: &sim::Sim) -> usize);
function!(sim::Sim::pause_next, (a: &sim::Sim, b: sim::Route, c: sim::Moment) -> sim::Gate);
async_function!(sim::Sim::start, (a: sim::Options) -> std::io::Result<sim::Sim>);
function!(sim::Sim::url, (a: &sim::Sim) -> String);
function!(sim::Sim::address, (a: &sim::Sim) -> std::net::SocketAddr);
async_function!(sim::Sim::stop, (a: &sim::Sim) -> ());
async_function!(sim::Sim::resume, (a: &sim::Sim) -> std::io::Result<()>);
implements!(sim::Sim: Send + Sync + Clone);

// subscribers
whole_struct!(subscribers::AutoRenew, subscribers::AutoRenew { plan: ids::PlanId, plan_name: String, price: units::Money, by: ids::MemberId, failing: bool });
implements!(subscribers::AutoRenew: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
whole_struct!(subscribers::Counts, subscribers::Counts { live: i64, active: i64, allocated: units::Bytes, used: units::Bytes });
implements!(subscribers::Counts: Send + Sync + Clone + Debug);
whole_struct!(subscribers::Difference, subscribers::Difference { kind: subscribers::DriftKind, bytes: Option<units::Bytes>, seconds: Option<i64> });
function!(subscribers::Difference::is_loss, (a: &subscribers::Difference) -> bool);
function!(subscribers::Difference::could_be_a_late_write, (a: &subscribers::Difference) -> bool);
function!(subscribers::Difference::goods, (a: &subscribers::Difference) -> catalog::Goods);
implements!(subscribers::Difference: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + Deserialize<'static> + sqlx::FromRow<'static, sqlx::postgres::PgRow>);
variants!(subscribers::DriftKind, [
    LimitRaised,
    LimitLowered,
    ExpiryMoved,
    UsageReset,
    UnpaidUse,
    ResetStrategy,
    NextPlan,
    Deleted,
    Remade,
    UnknownUser
]);
value!(subscribers::DriftKind::ALL => &[subscribers::DriftKind]);
function!(subscribers::DriftKind::as_str, (a: subscribers::DriftKind) -> &'static str);
implements!(&'static str: From<subscribers::DriftKind>);
implements!(&'static str: From<&'static subscribers::DriftKind>);
implements!(subscribers::DriftKind: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);
value!(subscribers::LIST => db::List);
value!(subscribers::LIVE => db::List);
whole_struct!(subscribers::Queued, subscribers::Queued { order: Option<ids::OrderId>, goods: catalog::Goods, plan_name: Option<String>, meter: catalog::Meter });
implements!(subscribers::Queued: Send + Sync + Clone + Debug + Serialize + Deserialize<'static>);
implements!(subscribers::RecentCounts: Send + Sync + Default);
fields!(subscribers::Record, { id: ids::SubscriberId, reseller_id: ids::ResellerId, server_id: ids::ServerId, username: marzban::Username, marzban_created_at: chrono::NaiveDateTime, note: String, plan_name: Option<String>, paid: subscribers::Service, disabled: bool, suspended: bool, closed: bool, meter: catalog::Meter, queued: Option<subscribers::Queued>, auto_renew: Option<subscribers::AutoRenew>, counted_traffic: units::Bytes, unpaid_traffic: units::Bytes, unpaid_seconds: i64, differences: Vec<subscribers::Difference>, last_order_id: Option<ids::OrderId>, unsure_until: Option<units::Time>, late_write: bool, status: subscribers::Status, lifetime_traffic: units::Bytes, touched_at: units::Time, read_at: units::Time });
function!(subscribers::Record::differences_from, (a: &subscribers::Record, b: &marzban::User, c: units::Time) -> Vec<subscribers::Difference>);
function!(subscribers::Record::differences_when_gone, (a: &subscribers::Record, b: subscribers::DriftKind, c: units::Time) -> Vec<subscribers::Difference>);
function!(subscribers::Record::end_period, (a: &mut subscribers::Record, b: &subscribers::Service, c: &subscribers::Service) -> ());
function!(subscribers::Record::end_term, (a: &mut subscribers::Record, b: &subscribers::Service, c: &subscribers::Service, d: units::Time) -> ());
async_function!(subscribers::Record::take_in, (a: &mut subscribers::Record, b: &app::App, c: &mut PgConnection, d: &marzban::User, e: subscribers::Warnings) -> error::Result<Vec<events::Event>>);
function!(subscribers::Record::follow_hold, (a: &mut subscribers::Record, b: units::Time, c: units::Time) -> ());
function!(subscribers::Record::about, (a: &subscribers::Record) -> events::About);
function!(subscribers::Record::is_gone, (a: &subscribers::Record) -> bool);
function!(subscribers::Record::mirrored, (a: &subscribers::Record) -> subscribers::Service);
function!(subscribers::Record::awaits_renewal, (a: &subscribers::Record) -> bool);
async_function!(subscribers::Record::save, (a: &subscribers::Record, b: &mut PgConnection, c: units::Time) -> error::Result<()>);
async_function!(subscribers::Record::observe, (a: &mut subscribers::Record, b: &app::App, c: &mut PgConnection, d: &marzban::User, e: subscribers::Warnings, f: Option<ids::OrderId>) -> error::Result<Vec<events::Event>>);
async_function!(subscribers::Record::forget_stranger, (a: &subscribers::Record, b: &mut PgConnection) -> error::Result<()>);
async_function!(subscribers::Record::report, (a: &mut subscribers::Record, b: &mut PgConnection, c: Vec<subscribers::Difference>, d: units::Time) -> error::Result<()>);
implements!(subscribers::Record: Send + Sync + Clone + Debug + sqlx::FromRow<'static, sqlx::postgres::PgRow>);
whole_struct!(subscribers::Refill, subscribers::Refill { every: units::Days, allowance: units::Bytes, left: units::Limit<i32>, next_at: Option<units::Time> });
implements!(subscribers::Refill: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + Deserialize<'static>);
variants!(subscribers::Refreshed, [Stored, Overlapped, NeedsReadByName]);
implements!(subscribers::Refreshed: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
whole_struct!(subscribers::Service, subscribers::Service { data_limit: units::Limit<units::Bytes>, used: units::Bytes, term: marzban::Term, refill: Option<subscribers::Refill> });
function!(subscribers::Service::of_user, (a: &marzban::User, b: units::Time) -> subscribers::Service);
function!(subscribers::Service::new, (a: &catalog::Goods, b: units::Time) -> subscribers::Service);
function!(subscribers::Service::is_held, (a: &subscribers::Service) -> bool);
function!(subscribers::Service::data_left, (a: &subscribers::Service) -> units::Limit<units::Bytes>);
function!(subscribers::Service::all_data_left, (a: &subscribers::Service) -> units::Limit<units::Bytes>);
function!(subscribers::Service::seconds_left, (a: &subscribers::Service, b: units::Time) -> units::Limit<i64>);
function!(subscribers::Service::has_run_out, (a: &subscribers::Service, b: units::Time) -> bool);
function!(subscribers::Service::refill_at, (a: &subscribers::Service) -> Option<units::Time>);
function!(subscribers::Service::renewed, (a: &subscribers::Service, b: &catalog::Goods, c: settings::Leftover, d: units::Time) -> subscribers::Service);
function!(subscribers::Service::lost_by, (a: &subscribers::Service, b: &catalog::Goods, c: &subscribers::Service, d: units::Time) -> (units::Bytes, i64));
function!(subscribers::Service::with_data, (a: &subscribers::Service, b: units::Bytes) -> subscribers::Service);
function!(subscribers::Service::with_days, (a: &subscribers::Service, b: units::Days, c: units::Time) -> subscribers::Service);
function!(subscribers::Service::refilled, (a: &subscribers::Service, b: units::Time) -> subscribers::Service);
function!(subscribers::Service::without_data, (a: &subscribers::Service, b: units::Bytes) -> subscribers::Service);
function!(subscribers::Service::nothing, (a: units::Time) -> subscribers::Service);
function!(subscribers::Service::with, (a: &subscribers::Service, b: &subscribers::Wanted) -> subscribers::Service);
function!(subscribers::Service::toward, (a: &subscribers::Service, b: &subscribers::Wanted, c: units::Time) -> Result<(subscribers::Service, catalog::Gain), units::Invalid>);
implements!(subscribers::Service: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + Deserialize<'static>);
whole_struct!(subscribers::Sold<'static>, subscribers::Sold { reseller: ids::ResellerId, server: ids::ServerId, plan_name: Option<&'static str>, note: &'static str, telegram_id: Option<units::TelegramId>, paid: subscribers::Service, meter: catalog::Meter, unsure_until: Option<units::Time> });
implements!(subscribers::Sold<'static>: Send + Sync);
variants!(subscribers::Source, [ByName { 0: subscribers::Warnings }, Page]);
implements!(subscribers::Source: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
variants!(subscribers::Status, [Active, OnHold, Limited, Expired, Disabled, Deleted]);
value!(subscribers::Status::ALL => &[subscribers::Status]);
function!(subscribers::Status::as_str, (a: subscribers::Status) -> &'static str);
implements!(&'static str: From<subscribers::Status>);
implements!(&'static str: From<&'static subscribers::Status>);
implements!(subscribers::Status: Send + Sync + Display + std::str::FromStr + TryFrom<&'static str> + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + utoipa::ToSchema + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + From<marzban::Status>);
fields!(subscribers::Subscriber, { id: ids::SubscriberId, reseller_id: ids::ResellerId, reseller_name: String, server_id: ids::ServerId, server_name: String, username: marzban::Username, note: String, telegram_id: Option<units::TelegramId>, plan_name: Option<String>, created_at: units::Time, status: subscribers::Status, data_limit: units::Limit<units::Bytes>, used_traffic: units::Bytes, expire: units::Limit<units::Time>, hold_seconds: Option<i64>, latest_start: Option<units::Time>, online_at: Option<units::Time>, app: Option<String>, paid: subscribers::Service, meter: catalog::Meter, queued: Option<subscribers::Queued>, auto_renew: Option<subscribers::AutoRenew>, suspended: bool, read_at: units::Time });
async_function!(subscribers::Subscriber::daily_usage, (a: &subscribers::Subscriber, b: &app::App, c: chrono_tz::Tz, d: u64) -> error::Result<Vec<(chrono::NaiveDate, units::Bytes)>>);
async_function!(subscribers::Subscriber::usage_by_node, (a: &subscribers::Subscriber, b: &app::App, c: chrono_tz::Tz, d: chrono::NaiveDate, e: chrono::NaiveDate) -> error::Result<Vec<marzban::NodeUsage>>);
value!(subscribers::Subscriber::FRESH => chrono::TimeDelta);
function!(subscribers::Subscriber::subscription_url, (a: &subscribers::Subscriber, b: &app::App) -> error::Result<String>);
function!(subscribers::Subscriber::token, (a: &subscribers::Subscriber, b: &app::App) -> subscribers::Token);
async_function!(subscribers::Subscriber::configs, (a: &subscribers::Subscriber, b: &app::App) -> error::Result<Vec<String>>);
function!(subscribers::Subscriber::held_days, (a: &subscribers::Subscriber) -> Option<units::Days>);
function!(subscribers::Subscriber::data_left, (a: &subscribers::Subscriber) -> units::Limit<units::Bytes>);
function!(subscribers::Subscriber::time_left, (a: &subscribers::Subscriber, b: units::Time) -> i18n::Message);
function!(subscribers::Subscriber::percent_used, (a: &subscribers::Subscriber) -> i64);
function!(subscribers::Subscriber::is_old, (a: &subscribers::Subscriber, b: units::Time) -> bool);
function!(subscribers::Subscriber::wants_a_read, (a: &subscribers::Subscriber, b: units::Time) -> bool);
function!(subscribers::Subscriber::is_stale, (a: &subscribers::Subscriber, b: units::Time) -> bool);
implements!(subscribers::Subscriber: Send + Sync + Debug + db::Listed);
fields!(subscribers::Token, { subscriber: ids::SubscriberId });
function!(subscribers::Token::of, (a: &app::App, b: ids::SubscriberId, c: uuid::Uuid) -> subscribers::Token);
function!(subscribers::Token::parse, (a: &str) -> Option<subscribers::Token>);
function!(subscribers::Token::is_signed_with, (a: &subscribers::Token, b: &app::App, c: uuid::Uuid) -> bool);
function!(subscribers::Token::text, (a: &subscribers::Token) -> String);
function!(subscribers::Token::url, (a: &subscribers::Token, b: &app::App, c: Option<&str>) -> String);
implements!(subscribers::Token: Send + Sync + Clone + Copy);
whole_struct!(subscribers::Wanted, subscribers::Wanted { data_limit: Option<units::Limit<units::Bytes>>, term: Option<marzban::Term>, refill_days: Option<Option<units::Days>> });
function!(subscribers::Wanted::beyond, (a: subscribers::Wanted, b: &subscribers::Service) -> subscribers::Wanted);
function!(subscribers::Wanted::unless_repeating, (a: subscribers::Wanted, b: &subscribers::Service, c: Option<chrono::TimeDelta>) -> subscribers::Wanted);
implements!(subscribers::Wanted: Send + Sync + Clone + Copy + Debug + Default + PartialEq);
whole_struct!(subscribers::Warnings, subscribers::Warnings { data: bool, time: bool });
implements!(subscribers::Warnings: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
async_function!(subscribers::ask_for_all, (a: &PgPool, b: ids::ResellerId, c: units::Time) -> error::Result<()>);
async_function!(subscribers::ask_for_read, (a: impl PgExecutor<'_>, b: ids::ServerId, c: &marzban::Username, d: units::Time) -> error::Result<()>);
function!(subscribers::author, (a: &str) -> Option<ids::OrderId>);
async_function!(subscribers::counts, (a: impl PgExecutor<'_>, b: ids::ResellerId) -> error::Result<subscribers::Counts>);
async_function!(subscribers::get, (a: &PgPool, b: access::Scope, c: ids::SubscriberId) -> error::Result<subscribers::Subscriber>);
async_function!(subscribers::insert, (a: &app::App, b: &mut PgConnection, c: subscribers::Sold<'_>, d: &marzban::User) -> error::Result<ids::SubscriberId>);
async_function!(subscribers::list, (a: &app::App, b: access::Scope, c: &db::ListQuery) -> error::Result<db::Listing<subscribers::Subscriber>>);
async_function!(subscribers::live, (a: impl PgExecutor<'_>, b: ids::ServerId, c: &marzban::Username) -> error::Result<Option<subscribers::Record>>);
async_function!(subscribers::lock, (a: &mut PgConnection, b: ids::SubscriberId) -> error::Result<subscribers::Record>);
async_function!(subscribers::lost, (a: impl PgExecutor<'_>, b: ids::ServerId, c: &marzban::User) -> error::Result<Option<subscribers::Record>>);
function!(subscribers::next_plan_goods, (a: &marzban::User, b: units::Time) -> Option<catalog::Goods>);
async_function!(subscribers::note_stranger, (a: &app::App, b: ids::ServerId, c: &marzban::Username, d: Option<&marzban::User>, e: Option<ids::ResellerId>) -> error::Result<()>);
async_function!(subscribers::prune_usage, (a: app::App) -> error::Result<()>);
async_function!(subscribers::recent_counts, (a: &app::App, b: ids::ResellerId) -> error::Result<subscribers::Counts>);
async_function!(subscribers::record, (a: impl PgExecutor<'_>, b: ids::SubscriberId) -> error::Result<subscribers::Record>);
async_function!(subscribers::records, (a: &mut PgConnection, b: access::Scope, c: &[ids::SubscriberId], d: bool) -> error::Result<Vec<subscribers::Record>>);
async_function!(subscribers::refresh, (a: &app::App, b: &subscribers::Record, c: Option<&marzban::User>, d: subscribers::Source) -> error::Result<subscribers::Refreshed>);
async_function!(subscribers::revoke_link, (a: &mut PgConnection, b: ids::SubscriberId) -> error::Result<()>);
async_function!(subscribers::set_telegram_id, (a: &PgPool, b: access::Scope, c: ids::SubscriberId, d: Option<units::TelegramId>) -> error::Result<()>);
async_function!(subscribers::touch, (a: &mut PgConnection, b: &[ids::SubscriberId], c: units::Time) -> error::Result<()>);

// subscription
implements!(subscription::Caches: Send + Sync + Default);
fields!(subscription::Holder, { id: ids::SubscriberId, reseller_id: ids::ResellerId, url: String, username: marzban::Username, used: units::Bytes, data_limit: units::Limit<units::Bytes>, expire: units::Limit<units::Time>, brand_name: String, support: Option<subscription::brand::Support> });
async_function!(subscription::Holder::configs, (a: &subscription::Holder, b: &app::App) -> error::Result<Vec<String>>);
async_function!(subscription::Holder::profile, (a: &subscription::Holder, b: &app::App, c: convert::Format) -> error::Result<subscription::Profile>);
function!(subscription::Holder::options, (a: &subscription::Holder, b: convert::Format) -> convert::Options);
async_function!(subscription::Holder::note_app, (a: &subscription::Holder, b: &app::App, c: &str) -> error::Result<()>);
implements!(subscription::Holder: Send + Sync + Clone);
whole_struct!(subscription::Profile, subscription::Profile { body: axum::body::Bytes, left_out: usize });
implements!(subscription::Profile: Send + Sync + Clone);
async_function!(subscription::fresh_holder, (a: &app::App, b: &subscribers::Token) -> error::Result<subscription::Holder>);
async_function!(subscription::holder, (a: &app::App, b: &subscribers::Token) -> error::Result<subscription::Holder>);
whole_struct!(subscription::brand::Brand, subscription::brand::Brand { name: String, colour: units::Colour, support: Option<subscription::brand::Support>, language: Option<i18n::Language>, has_logo: bool });
implements!(subscription::brand::Brand: Send + Sync + Clone + Debug);
function!(subscription::brand::Support::parse, (a: &str) -> error::Result<subscription::brand::Support, units::Invalid>);
function!(subscription::brand::Support::as_str, (a: &subscription::brand::Support) -> &str);
function!(subscription::brand::Support::link, (a: &subscription::brand::Support) -> Option<String>);
implements!(subscription::brand::Support: Send + Sync + Clone + Debug + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
async_function!(subscription::brand::get, (a: &PgPool, b: access::Scope, c: ids::ResellerId) -> error::Result<subscription::brand::Brand>);
async_function!(subscription::brand::logo, (a: &PgPool, b: access::Scope, c: ids::ResellerId) -> error::Result<Vec<u8>>);
async_function!(subscription::brand::set, (a: &app::App, b: (ids::MemberId, access::Scope), c: ids::ResellerId, d: &subscription::brand::Brand, e: Option<axum::body::Bytes>) -> error::Result<()>);
whole_struct!(subscription::domains::Domain, subscription::domains::Domain { id: ids::DomainId, url: String, reseller_id: Option<ids::ResellerId>, reseller_name: Option<String>, only_links: bool, handed_out: bool });
implements!(subscription::domains::Domain: Send + Sync + Debug);
whole_struct!(subscription::domains::Draft<'static>, subscription::domains::Draft { origin: subscription::domains::Origin, reseller: Option<ids::ResellerId>, only_links: bool, asked_at: &'static str });
implements!(subscription::domains::Draft<'static>: Send + Sync);
function!(subscription::domains::Origin::parse, (a: &str) -> error::Result<subscription::domains::Origin, units::Invalid>);
implements!(subscription::domains::Origin: Send + Sync);
async_function!(subscription::domains::add, (a: &app::App, b: &access::Operator, c: subscription::domains::Draft<'_>) -> error::Result<ids::DomainId>);
async_function!(subscription::domains::all, (a: &PgPool, b: &access::Operator) -> error::Result<Vec<subscription::domains::Domain>>);
async_function!(subscription::domains::hand_out, (a: &app::App, b: &access::Operator, c: ids::DomainId) -> error::Result<()>);
function!(subscription::domains::host_of, (a: &str) -> Option<String>);
async_function!(subscription::domains::of_reseller, (a: &PgPool, b: Option<ids::ResellerId>) -> error::Result<Option<String>>);
async_function!(subscription::domains::remove, (a: &app::App, b: &access::Operator, c: ids::DomainId) -> error::Result<()>);
async_function!(subscription::domains::serve_only_links, (a: &app::App, b: &[&str]) -> error::Result<bool>);

// sync
whole_struct!(sync::Received, sync::Received { received_at: units::Time, event: sqlx::types::Json<marzban::webhook::Event> });
implements!(sync::Received: Send + Sync + Debug);
whole_struct!(sync::Sweep, sync::Sweep { finished_at: Option<units::Time>, broken: i32, vanished: i32 });
implements!(sync::Sweep: Send + Sync + Debug + Default);
async_function!(sync::confirm_vanished, (a: &app::App, b: &access::Operator, c: ids::ServerId) -> error::Result<()>);
async_function!(sync::freshen, (a: &app::App, b: &subscribers::Subscriber) -> error::Result<()>);
async_function!(sync::poll_due, (a: app::App) -> error::Result<()>);
async_function!(sync::prune, (a: app::App) -> error::Result<()>);
async_function!(sync::read_due, (a: app::App) -> error::Result<()>);
async_function!(sync::read_for_a_person, (a: &app::App, b: ids::ServerId, c: &marzban::Username) -> error::Result<()>);
async_function!(sync::read_now, (a: &app::App, b: ids::ServerId, c: &marzban::Username) -> error::Result<()>);
async_function!(sync::receive, (a: &app::App, b: ids::ServerId, c: &[marzban::webhook::Event]) -> error::Result<()>);
async_function!(sync::recent, (a: &PgPool, b: &access::Operator, c: ids::ServerId) -> error::Result<Vec<sync::Received>>);
async_function!(sync::sweep_of, (a: &PgPool, b: &access::Operator, c: ids::ServerId) -> error::Result<sync::Sweep>);
async_function!(sync::watch_unsure, (a: app::App) -> error::Result<()>);

// telegram
function!(telegram::BotToken::parse, (a: &str) -> Result<telegram::BotToken, units::Invalid>);
function!(telegram::BotToken::id, (a: &telegram::BotToken) -> i64);
implements!(telegram::BotToken: Send + Sync + Clone + Serialize + Deserialize<'static>);
whole_struct!(telegram::Button, telegram::Button { text: String, data: String });
implements!(telegram::Button: Send + Sync + Clone + Debug);
function!(telegram::Client::new, (a: telegram::Endpoint) -> anyhow::Result<telegram::Client>);
async_function!(telegram::Client::username, (a: &telegram::Client) -> Result<String, telegram::Fault>);
async_function!(telegram::Client::updates, (a: &telegram::Client, b: Option<i64>) -> Result<Vec<telegram::Update>, telegram::Fault>);
async_function!(telegram::Client::send, (a: &telegram::Client, b: i64, c: &telegram::Outgoing) -> Result<(), telegram::Fault>);
async_function!(telegram::Client::acknowledge, (a: &telegram::Client, b: &str) -> Result<(), telegram::Fault>);
implements!(telegram::Client: Send + Sync);
whole_struct!(telegram::Endpoint, telegram::Endpoint { token: telegram::BotToken, address: Option<outbound::Address>, proxy: Option<outbound::Proxy>, timeout: std::time::Duration });
implements!(telegram::Endpoint: Send + Sync);
variants!(telegram::Fault, [
    NoConnection,
    NoProxy,
    NoAnswer,
    TokenRefused,
    Stranger { status: u16 },
    Busy { status: u16 },
    TooFast { seconds: u32 },
    Unreachable,
    Moved { to: i64 },
    Rival,
    Refused { detail: String }
]);
function!(telegram::Fault::message, (a: &telegram::Fault) -> i18n::Message);
implements!(telegram::Fault: Send + Sync + Clone + Debug + PartialEq + Serialize + Deserialize<'static>);
whole_struct!(telegram::Heard, telegram::Heard { from: telegram::Sender, said: telegram::Said });
implements!(telegram::Heard: Send + Sync + Debug);
function!(telegram::Html::text, (a: telegram::Html, b: &str) -> telegram::Html);
function!(telegram::Html::bold, (a: telegram::Html, b: &str) -> telegram::Html);
function!(telegram::Html::code, (a: telegram::Html, b: &str) -> telegram::Html);
function!(telegram::Html::link, (a: telegram::Html, b: &str, c: &str) -> telegram::Html);
function!(telegram::Html::line, (a: telegram::Html) -> telegram::Html);
function!(telegram::Html::paragraph, (a: telegram::Html) -> telegram::Html);
implements!(telegram::Outgoing: From<telegram::Html>);
implements!(telegram::Html: Send + Sync + Clone + Debug + Default);
whole_struct!(telegram::Outgoing, telegram::Outgoing { html: telegram::Html, photo: Option<Vec<u8>>, buttons: Vec<Vec<telegram::Button>> });
implements!(telegram::Outgoing: Send + Sync + Clone + Debug + Default + From<telegram::Html>);
variants!(telegram::Said, [Text { 0: String }, Press { id: String, data: String }, Blocked { 0: bool }, MovedTo { 0: i64 }]);
implements!(telegram::Said: Send + Sync + Debug);
whole_struct!(telegram::Sender, telegram::Sender { chat: i64, user: i64, reads_persian: bool });
function!(telegram::Sender::is_private, (a: telegram::Sender) -> bool);
implements!(telegram::Sender: Send + Sync + Clone + Copy + Debug);
whole_struct!(telegram::Update, telegram::Update { id: i64, heard: Option<telegram::Heard> });
implements!(telegram::Update: Send + Sync + Debug);

// units
whole_struct!(units::Bytes, units::Bytes { 0: i64 });
value!(units::Bytes::ZERO => units::Bytes);
value!(units::Bytes::GB => units::Bytes);
value!(units::Bytes::MOST => units::Bytes);
function!(units::Bytes::gb, (a: i64) -> units::Bytes);
function!(units::Bytes::parse_gb, (a: &str) -> Result<units::Bytes, units::Invalid>);
function!(units::Bytes::exact_gb, (a: units::Bytes) -> rust_decimal::Decimal);
function!(units::Bytes::plus, (a: units::Bytes, b: units::Bytes) -> units::Bytes);
function!(units::Bytes::times, (a: units::Bytes, b: i32) -> units::Bytes);
function!(units::Bytes::saturating_sub, (a: units::Bytes, b: units::Bytes) -> units::Bytes);
function!(units::Bytes::percent_of, (a: units::Bytes, b: units::Bytes) -> i64);
implements!(units::Bytes: Send + Sync + i18n::ToArg + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + From<rust_decimal::Decimal>);
whole_struct!(units::Colour, units::Colour { 0: [u8; 3] });
value!(units::Colour::WHITE => units::Colour);
value!(units::Colour::BLACK => units::Colour);
function!(units::Colour::parse, (a: &str) -> Result<units::Colour, units::Invalid>);
function!(units::Colour::mixed, (a: units::Colour, b: units::Colour, c: u16) -> units::Colour);
function!(units::Colour::ink, (a: units::Colour) -> units::Colour);
function!(units::Colour::readable_on, (a: units::Colour, b: units::Colour) -> units::Colour);
implements!(units::Colour: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Default + Display);
whole_struct!(units::Currency, units::Currency { code: String, decimals: u32 });
value!(units::Currency::KNOWN => [(&str, u32); 6]);
function!(units::Currency::new, (a: &str, b: Option<u32>) -> Result<units::Currency, units::Invalid>);
function!(units::Currency::changed, (a: &units::Currency, b: Option<&str>, c: Option<u32>) -> Result<units::Currency, units::Invalid>);
function!(units::Currency::parse_decimals, (a: &str) -> Result<u32, units::Invalid>);
function!(units::Currency::rials, (a: &units::Currency, b: units::Money) -> Option<i64>);
function!(units::Currency::of_rials, (a: &units::Currency, b: i64) -> Option<units::Money>);
function!(units::Currency::is_known, (a: &units::Currency) -> bool);
implements!(units::Currency: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + Deserialize<'static> + Default);
whole_struct!(units::Days, units::Days { 0: i32 });
value!(units::Days::MOST => units::Days);
function!(units::Days::parse, (a: &str) -> Result<units::Days, units::Invalid>);
function!(units::Days::covering, (a: i64) -> units::Days);
function!(units::Days::about, (a: i64) -> units::Days);
function!(units::Days::seconds, (a: units::Days) -> i64);
function!(units::Days::length, (a: units::Days) -> chrono::TimeDelta);
implements!(units::Days: Send + Sync + i18n::ToArg + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
function!(units::IdempotencyKey::parse, (a: &str) -> Result<units::IdempotencyKey, units::Invalid>);
function!(units::IdempotencyKey::random, () -> units::IdempotencyKey);
function!(units::IdempotencyKey::as_str, (a: &units::IdempotencyKey) -> &str);
implements!(units::IdempotencyKey: Send + Sync + Clone + Debug + PartialEq + Eq);
variants!(units::Invalid, [
    Required,
    NotANumber,
    NotWhole,
    Ambiguous,
    TooPrecise { decimals: u32 },
    Negative,
    Zero,
    TooSmall { least: rust_decimal::Decimal },
    TooLarge { most: rust_decimal::Decimal },
    TooShort { least: usize },
    TooLong { most: usize },
    ControlCharacter,
    NotAChoice,
    Rule { 0: &'static str }
]);
implements!(i18n::Message: From<units::Invalid>);
implements!(units::Invalid: Send + Sync + Clone + Debug + PartialEq + Eq);
variants!(units::Limit<u8>, [Of { 0: u8 }, Unlimited]);
function!([T] <units::Limit<T>>::finite, (a: units::Limit<T>) -> Option<T>);
function!([T, U] <units::Limit<T>>::map, (a: units::Limit<T>, b: impl FnOnce(T) -> U) -> units::Limit<U>);
function!([T] <units::Limit<T>>::is_unlimited, (a: &units::Limit<T>) -> bool);
implements!(units::Limit<units::Bytes>: Send + Sync + i18n::ToArg + Clone + Copy + Debug + PartialEq + Eq + Serialize + Deserialize<'static> + From<Option<units::Bytes>> + sqlx::Type<Postgres> + sqlx::Decode<'static, Postgres>);
value!(units::Money::ZERO => units::Money);
value!(units::Money::DECIMALS => u32);
function!(units::Money::typed, (a: &str, b: &units::Currency) -> Result<units::Money, units::Invalid>);
function!(units::Money::typed_rate, (a: &str, b: &units::Currency) -> Result<units::Money, units::Invalid>);
function!(units::Money::rate_to_type, (a: units::Money, b: &units::Currency) -> String);
function!(units::Money::exact, (a: &str, b: u32) -> Result<units::Money, units::Invalid>);
function!(units::Money::positive, (a: units::Money) -> Result<units::Money, units::Invalid>);
function!(units::Money::share, (a: units::Money, b: i64, c: i64, d: &units::Currency) -> units::Money);
function!(units::Money::is_zero, (a: units::Money) -> bool);
function!(units::Money::size, (a: units::Money) -> units::Money);
function!(units::Money::is_negative, (a: units::Money) -> bool);
function!(units::Money::decimal, (a: units::Money) -> rust_decimal::Decimal);
function!(units::Money::scaled, (a: units::Money, b: &units::Currency) -> rust_decimal::Decimal);
function!(units::Money::plain, (a: units::Money, b: &units::Currency) -> String);
implements!(units::Money: Send + Sync + i18n::ToArg + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + From<rust_decimal::Decimal> + From<i64> + std::ops::Add + std::ops::Sub + std::ops::Neg);
whole_struct!(units::Month, units::Month { year: i32, number: u8 });
function!(units::Month::of, (a: chrono::NaiveDate, b: bool) -> units::Month);
function!(units::Month::is_jalali, (a: units::Month) -> bool);
function!(units::Month::next, (a: units::Month) -> units::Month);
function!(units::Month::previous, (a: units::Month) -> units::Month);
function!(units::Month::first_day, (a: units::Month) -> chrono::NaiveDate);
opaque_function!(units::Month::days, (a: units::Month) -> Iterator<Item = chrono::NaiveDate>);
function!(units::Month::times, (a: units::Month, b: chrono_tz::Tz) -> std::ops::Range<units::Time>);
implements!(units::Month: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + std::str::FromStr + Display);
function!(units::Name::parse, (a: &str) -> Result<units::Name, units::Invalid>);
function!(units::Name::at_most, (a: &str, b: usize) -> Result<units::Name, units::Invalid>);
function!(units::Name::as_str, (a: &units::Name) -> &str);
implements!(units::Name: Send + Sync + Clone + Debug + PartialEq + Eq);
function!(units::Note::parse, (a: &str) -> Result<units::Note, units::Invalid>);
function!(units::Note::code, (a: &str) -> Result<units::Note, units::Invalid>);
function!(units::Note::required, (a: &str) -> Result<units::Note, units::Invalid>);
function!(units::Note::as_str, (a: &units::Note) -> &str);
implements!(units::Note: Send + Sync + Clone + Debug + Default + PartialEq + Eq);
function!(units::Percent::parse, (a: &str) -> Result<units::Percent, units::Invalid>);
function!(units::Percent::decimal, (a: units::Percent) -> rust_decimal::Decimal);
implements!(units::Percent: Send + Sync + i18n::ToArg + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
whole_struct!(units::Speed, units::Speed { 0: i64 });
function!(units::Speed::mbit, (a: i64) -> units::Speed);
function!(units::Speed::parse_mbit, (a: &str) -> Result<units::Speed, units::Invalid>);
function!(units::Speed::whole_mbit, (a: units::Speed) -> i64);
function!(units::Speed::of, (a: i64, b: i64) -> Option<units::Speed>);
function!(units::Speed::percent_of, (a: units::Speed, b: units::Speed) -> i64);
function!(units::Speed::scaled, (a: units::Speed) -> (&'static str, rust_decimal::Decimal));
implements!(units::Speed: Send + Sync + i18n::ToArg + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType);
whole_struct!(units::TelegramId, units::TelegramId { 0: i64 });
function!(units::TelegramId::parse, (a: &str) -> Result<units::TelegramId, units::Invalid>);
implements!(units::TelegramId: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize + Deserialize<'static> + sqlx::Encode<'static, Postgres> + sqlx::Decode<'static, Postgres> + sqlx::Type<Postgres> + sqlx::postgres::PgHasArrayType + Display);
same_type!(units::Time, chrono::DateTime<chrono::Utc>);
function!(units::end_of_day, (a: chrono::NaiveDate, b: chrono_tz::Tz) -> units::Time);
function!(units::jalali, (a: chrono::NaiveDate) -> Option<(i32, u8, u8)>);
function!(units::parse_day, (a: &str) -> Result<chrono::NaiveDate, units::Invalid>);
function!(units::printable, (a: &str, b: usize) -> String);
function!(units::search_key, (a: &[&str]) -> String);
function!(units::start_of_day, (a: chrono::NaiveDate, b: chrono_tz::Tz) -> units::Time);
function!(units::digits::ascii_digit, (a: char) -> char);
function!(units::digits::count, (a: &str, b: i32) -> Result<i32, units::Invalid>);
function!(units::digits::grouped, (a: rust_decimal::Decimal) -> String);
function!(units::digits::is_invisible, (a: char) -> bool);
function!(units::digits::number, (a: &str, b: rust_decimal::Decimal) -> Result<rust_decimal::Decimal, units::Invalid>);
function!(units::digits::persian, (a: &str) -> String);
function!(units::digits::plain, (a: &str) -> String);

// vault
function!(vault::Vault::from_hex, (a: &str) -> anyhow::Result<vault::Vault>);
function!(vault::Vault::random_key, () -> String);
function!(vault::Vault::seal, (a: &vault::Vault, b: uuid::Uuid, c: &impl Serialize) -> anyhow::Result<Vec<u8>>);
function!(vault::Vault::sign, (a: &vault::Vault, b: &str, c: &[u8]) -> [u8; 32]);
function!(vault::Vault::fingerprint, (a: &vault::Vault, b: &impl Serialize) -> String);
function!([T: serde::de::DeserializeOwned] vault::Vault::open, (a: &vault::Vault, b: uuid::Uuid, c: &[u8]) -> anyhow::Result<T>);
implements!(vault::Vault: Send + Sync);
function!(vault::digest, (a: impl AsRef<[u8]>) -> Vec<u8>);
function!(vault::random_token, () -> String);
function!(vault::same_secret, (a: impl AsRef<[u8]>, b: impl AsRef<[u8]>) -> bool);

// web
function!(web::router, (a: &app::App) -> anyhow::Result<axum::Router<app::App>>);
