//! Records all that passes between two nodes.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

pub(crate) struct Proxy {
    pub(crate) address: SocketAddr,
    /// One for each direction of each connection.
    recordings: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Proxy {
    pub(crate) fn to(target: SocketAddr) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { address: listener.local_addr().unwrap(), recordings: Arc::default() };
        let recordings = proxy.recordings.clone();
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let Ok(far) = TcpStream::connect(target) else { return };
                for (from, to) in [(&near, &far), (&far, &near)] {
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let recordings = recordings.clone();
                    thread::spawn(move || pump(from, to, &recordings));
                }
            }
        });
        proxy
    }

    pub(crate) fn saw(&self, bytes: &[u8]) -> bool {
        self.recordings.lock().unwrap().iter().any(|recording| super::contains(recording, bytes))
    }
}

fn pump(mut from: TcpStream, mut to: TcpStream, recordings: &Mutex<Vec<Vec<u8>>>) {
    let own = {
        let mut recordings = recordings.lock().unwrap();
        recordings.push(Vec::new());
        recordings.len() - 1
    };
    let mut buffer = [0; 65536];
    while let Ok(len @ 1..) = from.read(&mut buffer) {
        recordings.lock().unwrap()[own].extend(&buffer[..len]);
        if to.write_all(&buffer[..len]).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Both);
}
