//! The bus over a NATS server.

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use tokio::sync::mpsc;

use super::{Bus, BusError, Sink};

/// Messages that wait for the connection. It holds one round of the largest district.
const OUTBOX: usize = 8192;

pub struct NatsBus {
    client: async_nats::Client,
    outbox: mpsc::Sender<(String, Bytes)>,
}

impl NatsBus {
    pub async fn connect(url: &str) -> Result<Self, BusError> {
        let client = async_nats::connect(url).await.map_err(|error| BusError::Connect(error.to_string()))?;
        let (outbox, mut waiting) = mpsc::channel::<(String, Bytes)>(OUTBOX);
        let sender = client.clone();
        actix::spawn(async move {
            while let Some((subject, payload)) = waiting.recv().await {
                if let Err(error) = sender.publish(subject, payload).await {
                    tracing::warn!(%error, "a message could not be published");
                }
            }
        });
        Ok(Self { client, outbox })
    }
}

impl Bus for NatsBus {
    fn publish(&self, subject: String, payload: Bytes) {
        if self.outbox.try_send((subject, payload)).is_err() {
            tracing::debug!("the outbox is full, and a message was dropped");
        }
    }

    fn subscribe(&self, subject: String, sink: Sink) -> LocalBoxFuture<'_, Result<(), BusError>> {
        Box::pin(async move {
            let failed = |error: async_nats::SubscribeError| BusError::Subscribe {
                subject: subject.clone(),
                cause: error.to_string(),
            };
            let mut messages = self.client.subscribe(subject.clone()).await.map_err(failed)?;
            actix::spawn(async move {
                while let Some(message) = messages.next().await {
                    sink(&message.subject, message.payload);
                }
            });
            Ok(())
        })
    }
}
