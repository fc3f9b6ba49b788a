//! The connection to another process, as timely sees it: one that never fails.
//!
//! timely panics when a socket fails. A link reports the loss instead, and halts the thread that
//! was reading. Its frames tell a finished peer from a dead one, and a busy peer from a silent one.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;
use timely::communication::allocator::zero_copy::stream::Stream;

/// A peer that sends nothing for this long is lost, though its connection is open.
pub const LONGEST_SILENCE: Duration = Duration::from_secs(30);
const HEARTBEATS_PER_SILENCE: u32 = 15;
const LARGEST_FRAME: usize = 1 << 16;

/// A frame is one of these bytes and a `u32`, which is the length of the data that follows.
const DATA: u8 = 0;
const GOODBYE: u8 = 1;
/// Its number is the process that the sender lost.
const LOSS: u8 = 2;

pub struct Loss {
    pub process: usize,
    pub cause: String,
}

#[derive(Clone)]
pub struct Link(Arc<Ends>);

struct Ends {
    peer: usize,
    silence: Duration,
    incoming: Mutex<Incoming>,
    /// `None` once nothing more may be sent.
    outgoing: Mutex<Option<TcpStream>>,
    report: Box<dyn Fn(Loss) + Send + Sync>,
}

struct Incoming {
    socket: BufReader<TcpStream>,
    left_in_frame: usize,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("nothing panics under this lock")
}

impl Link {
    pub fn open(
        socket: TcpStream,
        peer: usize,
        silence: Duration,
        report: Box<dyn Fn(Loss) + Send + Sync>,
    ) -> io::Result<Self> {
        socket.set_nonblocking(false)?;
        socket.set_read_timeout(Some(silence))?;
        let outgoing = Mutex::new(Some(socket.try_clone()?));
        let incoming = Mutex::new(Incoming { socket: BufReader::new(socket), left_in_frame: 0 });
        let link = Self(Arc::new(Ends { peer, silence, incoming, outgoing, report }));
        let beating = Arc::downgrade(&link.0);
        thread::Builder::new().spawn(move || {
            while beating.upgrade().map(|ends| Self(ends).send(DATA, 0, &[])).is_some() {
                thread::sleep(silence / HEARTBEATS_PER_SILENCE);
            }
        })?;
        Ok(link)
    }

    /// Says why this process is about to end, so that the peer blames the right one.
    pub fn tell_of_loss(&self, process: usize) {
        if process != self.0.peer {
            self.send(LOSS, process as u32, &[]);
        }
    }

    fn send(&self, kind: u8, number: u32, data: &[u8]) {
        let mut outgoing = lock(&self.0.outgoing);
        let Some(socket) = outgoing.as_mut() else { return };
        let failed =
            socket.write_all(&[&[kind][..], &number.to_be_bytes(), data].concat()).is_err();
        if failed {
            // The reader reports it, once it has read what the peer said last.
            let _ = socket.shutdown(Shutdown::Both);
        }
        if failed || kind != DATA {
            *outgoing = None;
        }
    }

    fn receive(&self, incoming: &mut Incoming, buffer: &mut [u8]) -> Result<usize, Loss> {
        let lost = |error: io::Error| {
            let cause = match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                    format!("it sent nothing for {} s", self.0.silence.as_secs_f64())
                }
                ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => {
                    "its connection closed".to_owned()
                }
                _ => error.to_string(),
            };
            Loss { process: self.0.peer, cause }
        };
        while incoming.left_in_frame == 0 {
            let mut head = [0; 5];
            incoming.socket.read_exact(&mut head).map_err(lost)?;
            let [kind, number @ ..] = head;
            let number = u32::from_be_bytes(number) as usize;
            match kind {
                DATA => incoming.left_in_frame = number,
                GOODBYE => return Ok(0),
                LOSS => {
                    let cause = format!("reported by process {}", self.0.peer);
                    return Err(Loss { process: number, cause });
                }
                _ => return Err(lost(ErrorKind::InvalidData.into())),
            }
        }
        let count = buffer.len().min(incoming.left_in_frame);
        incoming.socket.read_exact(&mut buffer[..count]).map_err(lost)?;
        incoming.left_in_frame -= count;
        Ok(count)
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut incoming = lock(&self.0.incoming);
        self.receive(&mut incoming, buffer).or_else(|loss| {
            (self.0.report)(loss);
            // Frees a writer that is stuck on this peer.
            let _ = incoming.socket.get_ref().shutdown(Shutdown::Both);
            loop {
                thread::park();
            }
        })
    }
}

impl Write for Link {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let frame = &data[..data.len().min(LARGEST_FRAME)];
        self.send(DATA, frame.len() as u32, frame);
        Ok(frame.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    /// timely asks only for blocking, which a link already is.
    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        self.send(GOODBYE, 0, &[]);
        Ok(())
    }
}
