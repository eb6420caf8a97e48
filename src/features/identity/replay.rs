//! What events come to, taken in the order of their times. No I/O.

use super::event::{Invited, News, Person};
use super::setup::Setup;
use crate::base::ids::TierId;
use crate::base::string_enum;
use crate::base::units::Time;
use crate::domain::access::{MemberStatus, TeamRole};

/// One person in one tenant.
#[derive(Default)]
pub(super) struct Standing {
    pub email: Option<String>,
    names: [Option<String>; 2],
    /// Of the person everywhere: deactivated or deleted.
    ended: Option<MemberStatus>,
    /// `None`: nothing says that they belong to the tenant.
    membership: Option<MemberStatus>,
    access: Access,
    tenant_roles: Vec<String>,
    app_roles: Vec<String>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Access {
    #[default]
    NotGiven,
    Given,
    /// Their tokens no longer show it.
    Lapsed,
    Revoked,
}

impl Standing {
    /// `events` are all about one person, each with whether it is of this tenant.
    pub fn of<'a>(events: impl IntoIterator<Item = (bool, &'a News)>) -> Self {
        let mut standing = Self::default();

        for (is_here, news) in events {
            let Some(person) = news.person() else {
                continue;
            };

            standing.take_details(person);

            match news {
                News::SubjectCreated(_) => standing.ended = None,
                News::SubjectDeactivated(_) => {
                    standing.ended = standing.ended.or(Some(MemberStatus::Suspended))
                }
                News::SubjectDeleted(_) => standing.ended = Some(MemberStatus::Removed),
                _ if is_here => standing.take_in_tenant(news, person),
                _ => {}
            }
        }

        standing
    }

    fn take_details(&mut self, person: &Person) {
        let [given, family] = &mut self.names;
        for (known, said) in [
            (&mut self.email, &person.email),
            (given, &person.given_name),
            (family, &person.family_name),
        ] {
            *known = said.clone().or(known.take());
        }
    }

    /// A sign-in can take access away, but undoes nothing that an event has done.
    fn take_in_tenant(&mut self, news: &News, person: &Person) {
        use MemberStatus::{Active, Removed, Suspended};

        let present = self.membership;

        self.membership = match news {
            News::MemberJoined(_) => Some(Active),
            News::MemberLeft(_) => Some(Removed),
            News::MemberSuspended(_) if present != Some(Removed) => Some(Suspended),
            News::MemberActivated(_) if present != Some(Removed) => Some(Active),
            News::MemberRoleChanged(_) | News::AccessGranted(_) | News::AccessRoleChanged(_) => {
                present.or(Some(Active))
            }
            News::SignedIn {
                has_access: true, ..
            } => present.or(Some(Active)),
            _ => present,
        };

        match news {
            News::MemberLeft(_) => {
                self.access = Access::NotGiven;
                self.app_roles = Vec::new();
            }
            News::AccessGranted(_) | News::AccessRoleChanged(_) => {
                self.access = if self.access == Access::Revoked
                    && matches!(news, News::AccessRoleChanged(_))
                {
                    Access::Revoked
                } else {
                    Access::Given
                };

                self.app_roles = person
                    .role_slug
                    .clone()
                    .map_or(std::mem::take(&mut self.app_roles), |slug| vec![slug]);
            }
            News::AccessRevoked(_) => {
                self.access = Access::Revoked;
                self.app_roles = Vec::new();
            }
            News::SignedIn {
                app_roles,
                has_access,
                ..
            } if self.access != Access::Revoked => {
                self.access = if *has_access {
                    Access::Given
                } else {
                    Access::Lapsed
                };

                self.app_roles = app_roles.clone();
            }
            _ => {}
        }

        self.tenant_roles = person
            .tenant_roles
            .clone()
            .unwrap_or(std::mem::take(&mut self.tenant_roles));
    }

    pub fn status(&self) -> MemberStatus {
        let by_access = if matches!(self.access, Access::Lapsed | Access::Revoked) {
            MemberStatus::Suspended
        } else {
            MemberStatus::Active
        };
        self.membership
            .unwrap_or(MemberStatus::Removed)
            .max(by_access)
            .max(self.ended.unwrap_or(MemberStatus::Active))
    }

    pub fn has_access(&self) -> bool {
        self.access == Access::Given && self.status() == MemberStatus::Active
    }

    /// The highest application role that the operator has mapped. With none, a tenant's owners and
    /// admins are owners.
    pub fn role(&self, setup: &Setup) -> TeamRole {
        let leads = self
            .tenant_roles
            .iter()
            .any(|role| role == "owner" || role == "admin");

        self.app_roles
            .iter()
            .filter_map(|slug| setup.role_of(slug))
            .min()
            .unwrap_or(if leads {
                TeamRole::Owner
            } else {
                TeamRole::Viewer
            })
    }

    pub fn full_name(&self) -> String {
        self.names
            .iter()
            .flatten()
            .cloned()
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// Of the licences that a tenant's people hold, the latest that the operator has mapped.
pub(super) fn tier<'a>(
    events: impl IntoIterator<Item = &'a News>,
    setup: &Setup,
) -> Option<TierId> {
    let mut held: Vec<&Person> = Vec::new();

    for news in events {
        match news {
            News::LicenseAssigned(person) | News::LicenseChanged(person) => {
                held.retain(|holder| holder.sub != person.sub);
                held.push(person);
            }
            News::LicenseRevoked(person) => held.retain(|holder| {
                holder.sub != person.sub
                    || holder
                        .assignment_id
                        .as_ref()
                        .zip(person.assignment_id.as_ref())
                        .is_some_and(|(held, gone)| held != gone)
            }),
            News::MemberLeft(person) | News::SubjectDeleted(person) => {
                held.retain(|holder| holder.sub != person.sub)
            }
            _ => {}
        }
    }

    held.iter().rev().find_map(|holder| {
        [&holder.license_type_id, &holder.license_type_name]
            .into_iter()
            .flatten()
            .find_map(|name| setup.tier_of(name))
    })
}

string_enum! {
    pub enum InviteState { Pending, Accepted, Withdrawn, Expired }
}

/// An invitation that was made at the provider.
#[derive(Debug)]
pub struct Invite {
    pub id: String,
    pub email: String,
    pub state: InviteState,
    pub expires_at: Option<Time>,
}

/// The latest news first.
pub(super) fn invites<'a>(events: impl IntoIterator<Item = &'a News>, now: Time) -> Vec<Invite> {
    let mut invites: Vec<Invite> = Vec::new();

    for news in events {
        let (
            Invited {
                invite_id,
                email,
                expires_at,
            },
            state,
        ) = match news {
            News::InviteCreated(invited) => (invited, InviteState::Pending),
            News::InviteAccepted(invited) => (invited, InviteState::Accepted),
            News::InviteDeleted(invited) => (invited, InviteState::Withdrawn),
            News::InviteExpired(invited) => (invited, InviteState::Expired),
            _ => continue,
        };

        let before = invites
            .iter()
            .position(|invite| invite.id == *invite_id)
            .map(|at| invites.remove(at));

        let expires_at = expires_at
            .as_ref()
            .and_then(|at| at.parse().ok())
            .or(before.as_ref().and_then(|before| before.expires_at));

        // The provider never says that one has expired.
        let state = if state == InviteState::Pending && expires_at.is_some_and(|at| at < now) {
            InviteState::Expired
        } else {
            state
        };

        let email = email
            .clone()
            .or(before.map(|before| before.email))
            .unwrap_or_default();

        invites.insert(
            0,
            Invite {
                id: invite_id.clone(),
                email,
                state,
                expires_at,
            },
        );
    }

    invites
}
