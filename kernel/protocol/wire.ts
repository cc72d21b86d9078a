import type { Dealer, Publisher, Router, Subscriber } from "zeromq";
import { type Channel, type Connection, type Envelope, fromFrames, toFrames } from "./message.js";

/** One channel's socket, speaking in signed messages. */
export class Wire {
  /** zeromq allows one send at a time, so each waits for the one before. */
  private sending: Promise<void> = Promise.resolve();

  constructor(
    readonly socket: Router | Dealer | Publisher | Subscriber,
    private readonly channel: Channel,
    private readonly connection: Connection,
  ) {}

  /** Queues a message. The promise settles when it has been handed over, or the socket has closed. */
  send(envelope: Envelope): Promise<void> {
    const frames = toFrames(envelope, this.connection);
    return (this.sending = this.sending.then(() => (this.socket as Dealer).send(frames)).catch(() => {}));
  }

  /** Calls `receive` with every valid message until the socket closes. Others are dropped, as the protocol asks. */
  async listen(receive: (envelope: Envelope) => void): Promise<void> {
    for await (const frames of this.socket as Dealer) {
      const envelope = fromFrames(this.channel, frames, this.connection);
      if (envelope) receive(envelope);
    }
  }

  /** Closes the socket once what is queued has gone. */
  async close(): Promise<void> {
    await this.sending;
    this.socket.close();
  }
}
