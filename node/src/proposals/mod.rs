//! What is proposed and how it stands, and the operator's choices.

mod choices;
mod status;

pub(crate) use choices::Choices;
