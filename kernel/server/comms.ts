import { randomUUID } from "node:crypto";
import type { Comm } from "../../lib/common/host.js";
import { isJsonObject, type Json } from "../protocol/message.js";

const WIDGET = "jupyter.widget";
/** Over this, a page that has reloaded asks for the state of all widgets at once. */
const CONTROL = "jupyter.widget.control";

/** The kernel's half of the ipywidgets protocol: it keeps each widget's state for pages that join later. */
export class Comms {
  private readonly widgets = new Map<string, { state: Json; onChange?(changes: Json): void }>();

  constructor(private readonly publish: (type: string, content: Json, metadata?: Json) => void) {}

  /** Creates a widget in the front end. */
  openWidget(state: Json, onChange?: (changes: Json) => void): Comm {
    const id = randomUUID().replaceAll("-", "");
    this.widgets.set(id, { state, onChange });
    this.publish(
      "comm_open",
      { comm_id: id, target_name: WIDGET, data: { state, buffer_paths: [] } },
      { version: "2.1.0" },
    );
    return {
      id,
      close: () => void (this.widgets.delete(id) && this.publish("comm_close", { comm_id: id, data: {} })),
    };
  }

  /** The content of a comm_info_reply. */
  describe(target: unknown): Json {
    const ids = !target || target === WIDGET ? [...this.widgets.keys()] : [];
    return { comms: Object.fromEntries(ids.map((id) => [id, { target_name: WIDGET }])) };
  }

  /** Handles a comm_open, comm_msg or comm_close from the front end. */
  receive(type: string, { comm_id, target_name, data }: Json): void {
    if (type === "comm_close") return void this.widgets.delete(String(comm_id));
    if (type === "comm_open")
      return target_name === CONTROL ? undefined : this.publish("comm_close", { comm_id, data: {} });
    const { method, state } = isJsonObject(data) ? data : ({} as Json);
    const answer = (reply: Json): void =>
      this.publish("comm_msg", { comm_id, data: { ...reply, buffer_paths: [] } });
    const widget = this.widgets.get(String(comm_id));
    if (method === "request_states") {
      const describe = (own: Json): Json => ({
        model_name: own._model_name,
        model_module: own._model_module,
        model_module_version: own._model_module_version,
        state: own,
      });
      answer({
        method: "update_states",
        states: Object.fromEntries([...this.widgets].map(([id, known]) => [id, describe(known.state)])),
      });
    } else if (widget && method === "request_state") answer({ method: "update", state: widget.state });
    else if (widget && method === "update" && isJsonObject(state)) {
      Object.assign(widget.state, state);
      answer({ method: "echo_update", state });
      widget.onChange?.(state);
    }
  }
}
