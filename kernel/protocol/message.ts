import { createHmac, randomUUID, timingSafeEqual } from "node:crypto";

export const PROTOCOL_VERSION = "5.3";
/** Marks the output that shows how far a run is. */
export const PROGRESS_TYPE = "application/vnd.pdebook.progress+json";
const DELIMITER = Buffer.from("<IDS|MSG>");

export type Channel = "shell" | "control" | "stdin" | "iopub";
export type Json = Record<string, unknown>;

export interface Header extends Json {
  msg_id: string;
  msg_type: string;
}

/** A message of the Jupyter protocol. */
export interface Message {
  header: Header;
  parent_header: Partial<Header>;
  metadata: Json;
  content: Json;
  buffers: Uint8Array[];
}

/** A message with the routing prefix that its reply must carry. */
export interface Envelope {
  channel: Channel;
  identities: Uint8Array[];
  message: Message;
}

/** The contents of a connection file. */
export interface Connection {
  transport: string;
  ip: string;
  key: string;
  signature_scheme: string;
  shell_port: number;
  control_port: number;
  stdin_port: number;
  iopub_port: number;
  hb_port: number;
}

/** The address of one of a kernel's sockets. */
export function endpoint(connection: Connection, channel: Channel | "hb"): string {
  const { transport, ip } = connection;
  return `${transport}://${ip}${transport === "ipc" ? "-" : ":"}${connection[`${channel}_port`]}`;
}

/** A new message. */
export function createMessage(
  session: string,
  type: string,
  content: Json,
  parent: Partial<Header> = {},
  metadata: Json = {},
): Message {
  const header = {
    msg_id: randomUUID(),
    msg_type: type,
    session,
    username: "pdebook",
    date: new Date().toISOString(),
    version: PROTOCOL_VERSION,
  };
  return { header, parent_header: parent, metadata, content, buffers: [] };
}

function sign(parts: readonly Uint8Array[], { key, signature_scheme }: Connection): Buffer {
  if (!key) return Buffer.alloc(0);
  const hmac = createHmac(signature_scheme.replace(/^hmac-/, ""), key);
  for (const part of parts) hmac.update(part);
  return Buffer.from(hmac.digest("hex"));
}

/** A message as signed frames. */
export function toFrames({ identities, message }: Envelope, connection: Connection): Uint8Array[] {
  const parts = [message.header, message.parent_header, message.metadata, message.content].map((part) =>
    Buffer.from(JSON.stringify(part)),
  );
  return [...identities, DELIMITER, sign(parts, connection), ...parts, ...message.buffers];
}

/** Whether a value has the shape of a JSON object. */
export function isJsonObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The message in some frames, or nothing if they are malformed or wrongly signed. */
export function fromFrames(
  channel: Channel,
  frames: readonly Buffer[],
  connection: Connection,
): Envelope | undefined {
  const start = frames.findIndex((frame) => frame.equals(DELIMITER));
  if (start < 0 || frames.length < start + 6) return undefined;
  const parts = frames.slice(start + 2, start + 6);
  const [given, expected] = [frames[start + 1], sign(parts, connection)];
  if (connection.key && (given.length !== expected.length || !timingSafeEqual(given, expected)))
    return undefined;
  try {
    const parsed: unknown[] = parts.map((part) => JSON.parse(part.toString()));
    if (!parsed.every(isJsonObject)) return undefined;
    const [header, parent_header, metadata, content] = parsed;
    if (typeof header.msg_type !== "string" || typeof header.msg_id !== "string") return undefined;
    // Copies, because a frame is a view of memory that cannot be handed to another thread.
    const copies = (list: readonly Buffer[]): Uint8Array[] => list.map((frame) => new Uint8Array(frame));
    const message = {
      header: header as Header,
      parent_header,
      metadata,
      content,
      buffers: copies(frames.slice(start + 6)),
    };
    return { channel, identities: copies(frames.slice(0, start)), message };
  } catch {
    return undefined;
  }
}
