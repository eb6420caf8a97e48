//! Whose side someone is on, as types. A function that takes an [`Operator`] cannot be called for a
//! reseller. What their role allows on that side is in `permissions`.

use super::{Permission, Spender, TeamRole, permissions};
use crate::base::error::{Error, Result};
use crate::base::i18n::Language;
use crate::base::ids::{MemberId, ResellerId};
use crate::base::units::Money;

/// Anyone who is logged in.
#[derive(Clone, Debug)]
pub struct Member {
    pub id: MemberId,
    pub username: String,
    /// `None` for an operator.
    pub reseller_id: Option<ResellerId>,
    pub language: Option<Language>,
    pub role: TeamRole,
    pub daily_cap: Option<Money>,
    pub has_second_factor: bool,
}

/// Operators run the panel and set its prices. Resellers, and the people in their teams, buy from
/// it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Operator,
    Reseller,
}

impl Side {
    /// The side of a team as it is stored: the operators' team belongs to no reseller.
    pub fn of_team(reseller: Option<ResellerId>) -> Self {
        match reseller {
            Some(_) => Self::Reseller,
            None => Self::Operator,
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Operator {
    pub id: MemberId,
}

/// A member of a reseller's team. Whatever they buy is paid from that reseller's wallet.
#[derive(Clone, Debug)]
pub struct Seller {
    pub id: MemberId,
    pub reseller: ResellerId,
    daily_cap: Option<Money>,
}

/// Whose rows a query may return. Every query of a reseller's things takes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    All,
    Reseller(ResellerId),
}

pub trait Role: Sized + Send {
    fn admit(member: Member) -> Result<Self>;
}

impl Role for Member {
    fn admit(member: Member) -> Result<Self> {
        Ok(member)
    }
}

impl Role for Operator {
    fn admit(member: Member) -> Result<Self> {
        if !member.is_operator() {
            return Err(Error::Forbidden);
        }

        Ok(Self { id: member.id })
    }
}

impl Role for Seller {
    fn admit(member: Member) -> Result<Self> {
        let reseller = member.reseller_id.ok_or(Error::Forbidden)?;

        Ok(Self {
            id: member.id,
            reseller,
            daily_cap: member.daily_cap,
        })
    }
}

impl Member {
    pub fn may(&self, permission: Permission) -> bool {
        permissions::allows(self.side(), self.role, permission)
    }

    pub fn require(&self, permission: Permission) -> Result<()> {
        if !self.may(permission) {
            return Err(Error::Forbidden);
        }

        Ok(())
    }

    pub(crate) fn side(&self) -> Side {
        Side::of_team(self.reseller_id)
    }

    pub fn is_operator(&self) -> bool {
        self.side() == Side::Operator
    }

    pub fn scope(&self) -> Scope {
        self.reseller_id.map_or(Scope::All, Scope::Reseller)
    }

    pub fn spender(&self) -> Spender {
        Spender {
            id: self.id,
            reseller: self.reseller_id,
            daily_cap: self.daily_cap,
        }
    }
}

impl Seller {
    pub fn scope(&self) -> Scope {
        Scope::Reseller(self.reseller)
    }

    pub fn spender(&self) -> Spender {
        Spender {
            id: self.id,
            reseller: Some(self.reseller),
            daily_cap: self.daily_cap,
        }
    }
}

impl Scope {
    pub fn owner(self) -> Option<uuid::Uuid> {
        match self {
            Self::All => None,
            Self::Reseller(id) => Some(id.0),
        }
    }

    /// Refuses a reseller outside the scope as not found, so that one reseller cannot tell whether
    /// another exists.
    pub fn allow(self, reseller: ResellerId) -> Result<ResellerId> {
        if self.owner().is_none_or(|own| own == reseller.0) {
            Ok(reseller)
        } else {
            Err(Error::NotFound)
        }
    }

    /// Narrows the scope to one reseller's rows, if a reseller is named.
    pub fn narrow(self, reseller: Option<ResellerId>) -> Result<Self> {
        match reseller {
            Some(reseller) => Ok(Self::Reseller(self.allow(reseller)?)),
            None => Ok(self),
        }
    }
}
