//! Accepting connections, up to a limit.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use prometheus_client::metrics::gauge::Gauge;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::task::TaskTracker;

use super::activity::Activity;
use super::connection::{self, Endpoint, Service};
use super::newcomers::Newcomers;

const BACKLOG: u32 = 4096;
const ACCEPT_ERROR_PAUSE: Duration = Duration::from_millis(50);
/// How long a dismissed connection has to close before the next is dismissed too.
const DISMISSAL_PAUSE: Duration = Duration::from_millis(10);

pub(crate) struct Listener<S> {
    socket: TcpListener,
    pub(crate) address: SocketAddr,
    endpoint: Arc<Endpoint<S>>,
    open: Gauge,
    room: Arc<Semaphore>,
    connections: TaskTracker,
}

impl<S: Service> Listener<S> {
    /// `open` counts its connections.
    pub(crate) fn bind(
        address: SocketAddr,
        service: S,
        limit: usize,
        open: Gauge,
    ) -> io::Result<Self> {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        // Connections inherit it. Without it, the kernel takes megabytes for each that reads nothing.
        #[cfg(target_os = "linux")]
        drop(socket2::SockRef::from(&socket).set_tcp_notsent_lowat(256 << 10));
        socket.bind(address)?;
        let socket = socket.listen(BACKLOG)?;
        let endpoint = Arc::new(Endpoint {
            service,
            crowded: AtomicBool::new(false),
            stopping: AtomicBool::new(false),
        });
        let (room, connections) = (Arc::new(Semaphore::new(limit)), TaskTracker::new());
        Ok(Self { address: socket.local_addr()?, socket, endpoint, open, room, connections })
    }

    /// Runs until it is dropped.
    pub(crate) async fn accept_all(&self) {
        let mut newcomers = Newcomers::default();
        loop {
            let permit = self.wait_for_room(&mut newcomers).await;
            match self.socket.accept().await {
                Ok((stream, client)) => newcomers.add(&self.spawn(stream, client, permit)),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    // Most likely out of file descriptors, which idle connections can give back.
                    tracing::warn!(%error, "a connection could not be accepted");
                    self.endpoint.crowded.store(true, Ordering::Relaxed);
                    tokio::time::sleep(ACCEPT_ERROR_PAUSE).await;
                }
            }
        }
    }

    /// The listener counts as crowded from when it is full until a quarter of it is free again.
    async fn wait_for_room(&self, newcomers: &mut Newcomers) -> Option<OwnedSemaphorePermit> {
        match self.room.available_permits() {
            0 => self.endpoint.crowded.store(true, Ordering::Relaxed),
            free if free > self.connections.len() / 3 => {
                self.endpoint.crowded.store(false, Ordering::Relaxed)
            }
            _ => {}
        }
        let make_room = async {
            loop {
                newcomers.dismiss_oldest().await;
                tokio::time::sleep(DISMISSAL_PAUSE).await;
            }
        };
        tokio::select! {
            biased;
            permit = self.room.clone().acquire_owned() => permit.ok(),
            never = make_room => never,
        }
    }

    fn spawn(
        &self,
        stream: TcpStream,
        client: SocketAddr,
        permit: Option<OwnedSemaphorePermit>,
    ) -> Arc<Activity> {
        let activity = Arc::new(Activity::default());
        let (endpoint, watched, open) =
            (self.endpoint.clone(), activity.clone(), self.open.clone());
        self.connections.spawn(async move {
            open.inc();
            connection::serve(endpoint, stream, client, watched).await;
            open.dec();
            drop(permit);
        });
        activity
    }

    /// Stops listening, and waits for every connection that the kernel has already accepted.
    pub(crate) async fn close(self) {
        self.endpoint.stopping.store(true, Ordering::Relaxed);
        let Self { socket, endpoint, connections, .. } = self;
        if let Ok(socket) = socket.into_std() {
            while let Ok((stream, client)) = socket.accept() {
                if let Ok(stream) =
                    stream.set_nonblocking(true).and_then(|()| TcpStream::from_std(stream))
                {
                    connections.spawn(connection::serve(
                        endpoint.clone(),
                        stream,
                        client,
                        Arc::default(),
                    ));
                }
            }
        }
        connections.close();
        connections.wait().await;
    }
}
