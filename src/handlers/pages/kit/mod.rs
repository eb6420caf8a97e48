//! What every page is made of. Its markup is in `templates/kit`, and its styles in `static`.

pub mod assets;
mod chart;
mod form;
mod icons;
mod list;
mod months;
mod nav;
mod page;
mod protocols;
mod upload;
mod visit;

pub use chart::Chart;
pub use form::Form;
pub use list::ListView;
pub use months::Months;
pub use page::{As, Page, PageResult};
pub use protocols::InboundPicker;
pub use visit::{log_in, same_origin, visit};
