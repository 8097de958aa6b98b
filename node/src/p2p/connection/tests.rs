//! Waits that are too long to sit through, on tokio's paused clock.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::time::{pause, timeout};

use super::writer::MessageWriter;
use crate::p2p::context::NetworkContext;
use crate::p2p::outbox;
use crate::p2p::peer::Peer;

#[tokio::test]
async fn a_ping_goes_at_once_and_then_every_2_minutes() {
    let dir = tempfile::tempdir().unwrap();
    let context = NetworkContext::for_tests(dir.path());
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let stream = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    // A paused clock would jump ahead while a write waited for the socket.
    stream.writable().await.unwrap();
    pause();

    let (peer, own_messages) = Peer::for_tests();
    let (peer, (_reader, socket)) = (Arc::new(peer), stream.into_split());
    let writer = MessageWriter::new(context, peer.clone(), socket);
    let mut writing = pin!(writer.run(own_messages, outbox::queue().1));
    let mut last = 0;
    for (millis, is_pinged) in
        [(10, true), (119_990, false), (120_010, true), (239_990, false), (240_010, true)]
    {
        timeout(Duration::from_millis(millis - last), &mut writing).await.unwrap_err();
        // Taking the ping stands for its answer.
        assert_eq!(peer.activity.lock().pending_ping.take().is_some(), is_pinged, "{millis} ms");
        last = millis;
    }
}
