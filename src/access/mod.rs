//! Who is asking, and what they may see: members, passwords, logins, API tokens and set-up.

mod login;
mod members;
mod passwords;
mod roles;
mod sessions;
mod setup;
mod spending;
mod throttle;
mod tokens;

pub use login::{change_password, log_in, reset_member_password, reset_password};
pub use members::{
    LoginName, MemberRow, NewMember, add_bot, add_member, add_operator, any_operator, member, members_of, retire_bot,
    set_daily_cap, set_language,
};
pub use passwords::Password;
pub use roles::{Member, Operator, Role, Scope, Seller};
pub use sessions::{MEMBER_KEY, SessionStore};
pub use setup::{has_operator, is_setup_link, new_setup_link, use_setup_link};
pub use spending::Spender;
pub use throttle::Try;
pub use tokens::{add_token, member_by_token};

use crate::app::App;
use crate::error::Result;

/// Forgets logins and counts of tries that have run out.
pub async fn prune(app: App) -> Result<()> {
    sqlx::query!("DELETE FROM sessions WHERE expires_at < $1", app.now()).execute(&app.db).await?;
    sqlx::query!("DELETE FROM login_tries WHERE ends_at < $1", app.now()).execute(&app.db).await?;
    Ok(())
}
