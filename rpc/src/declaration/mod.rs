//! How a method is declared, and what follows from one declaration: the binding of a request's
//! parameters, the call that the handler sees, and the method's help.

mod bind;
mod call;
mod help;
mod method;
mod param;
mod strings;

pub(crate) use self::bind::bind;
pub(crate) use self::call::Call;
pub(crate) use self::method::Category;
pub use self::method::Method;
#[cfg(test)]
pub(crate) use self::param::Presence;
pub use self::param::{Kind, Param};
