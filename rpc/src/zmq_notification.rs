//! What the program tells the server of its ZeroMQ sockets.

/// A topic that is published at one address, as `getzmqnotifications` lists it.
#[derive(Clone, Debug, serde::Serialize)]
pub struct ZmqNotification {
    #[serde(rename = "type")]
    kind: String,
    address: String,
    hwm: u32,
}

impl ZmqNotification {
    /// Takes a topic such as `hashblock`, its socket's address, and its high-water mark.
    pub fn new(topic: &str, address: &str, high_water_mark: u32) -> Self {
        Self { kind: format!("pub{topic}"), address: address.into(), hwm: high_water_mark }
    }
}
