//! An HTTP server. One thread serves all clients, so that a slow one holds up no other.

use std::{
    collections::VecDeque, convert::Infallible, io, net::SocketAddr, sync::Arc, thread,
    time::Duration,
};

use hyper::{Request, Response, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::{net::TcpListener, runtime, task::JoinHandle, time};

/// Past it, the client that has been there longest is dropped.
const MOST_CLIENTS: usize = 256;
/// For a connection, which carries one request and its answer.
const TIME_LIMIT: Duration = Duration::from_secs(10);
const LONGEST_REQUEST: usize = 16 << 10;

type Answer = dyn Fn(&Request<Incoming>) -> Response<String> + Send + Sync;

/// Until the process ends. `answer` must not wait for anything.
pub fn serve(address: SocketAddr, answer: Arc<Answer>) -> io::Result<()> {
    let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = runtime.block_on(TcpListener::bind(address))?;
    thread::spawn(move || runtime.block_on(accept_all(listener, answer)));
    Ok(())
}

async fn accept_all(listener: TcpListener, answer: Arc<Answer>) {
    let mut http = http1::Builder::new();
    http.keep_alive(false).half_close(true).max_buf_size(LONGEST_REQUEST);
    let mut clients: VecDeque<JoinHandle<_>> = VecDeque::new();
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            // With no descriptor left, the same client would wake it again at once.
            time::sleep(Duration::from_millis(10)).await;
            continue;
        };
        clients.retain(|client| !client.is_finished());
        if clients.len() >= MOST_CLIENTS
            && let Some(oldest) = clients.pop_front()
        {
            oldest.abort();
        }
        let answer = answer.clone();
        let service =
            service_fn(move |request| std::future::ready(Ok::<_, Infallible>(answer(&request))));
        let exchange = http.serve_connection(TokioIo::new(socket), service);
        clients.push_back(tokio::spawn(time::timeout(TIME_LIMIT, exchange)));
    }
}
