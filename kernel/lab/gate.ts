import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";
import { HttpError } from "./http.js";

const LOOPBACK_NAMES = ["localhost", "127.0.0.1", "[::1]"];
const newSecret = (): string => randomBytes(24).toString("hex");

function isSame(given: unknown, secret: string | undefined): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return typeof given === "string" && secret !== undefined && timingSafeEqual(digest(given), digest(secret));
}

function cookiesOf({ headers }: IncomingMessage): Map<string, string> {
  return new Map(
    (headers.cookie ?? "").split(";").map((pair) => pair.trim().split("=", 2) as [string, string]),
  );
}

/** Decides who may use the server. It runs code, so every request must show that it comes from its user. */
export class Gate {
  readonly token = newSecret();
  private readonly session = newSecret();
  private launchToken?: string;

  /** @param host The address that the server listens on. */
  constructor(private readonly host: string) {}

  /** A token that works once. It is for the browser's command line, which other users of the machine can read. */
  issueLaunchToken(): string {
    return (this.launchToken = newSecret());
  }

  /** A page elsewhere can make its own name resolve to this machine, but it cannot change the name it sends. */
  private checkHost({ headers }: IncomingMessage): void {
    const name = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d+)?$/.exec(headers.host?.toLowerCase() ?? "")?.[1] ?? "";
    const isPublic = ![...LOOPBACK_NAMES, "::1"].includes(this.host);
    const isOurs =
      isPublic &&
      (isIP(name.replace(/^\[|\]$/g, "")) > 0 ||
        [this.host, hostname()].some((own) => own.toLowerCase() === name));
    if (!LOOPBACK_NAMES.includes(name) && !isOurs)
      throw new HttpError(
        403,
        "This server does not answer to that host name. Use the address that it printed.",
      );
  }

  /** Throws unless the request may go on. Returns the cookies to set, if it came with a token in its address. */
  admit(request: IncomingMessage, query: URLSearchParams, isUpgrade = false): string[] | undefined {
    const { headers, method, socket } = request;
    this.checkHost(request);
    const isSameOrigin = [`http://${headers.host}`, `https://${headers.host}`].includes(headers.origin ?? "");
    if (headers.origin !== undefined && !isSameOrigin)
      throw new HttpError(403, "Requests from other pages are refused.");

    // Browsers share cookies between the ports of a host, so the name tells two servers apart.
    const cookieName = `pdebook-${socket.localPort}`;
    const cookies = cookiesOf(request);
    if (isSame(/^(?:token|bearer) +(\S+)$/i.exec(headers.authorization ?? "")?.[1], this.token))
      return undefined;
    const isLaunch = isSame(query.get("token"), this.launchToken);
    if (isLaunch || isSame(query.get("token"), this.token)) {
      if (isLaunch) this.launchToken = undefined;
      return [
        `${cookieName}=${this.session}; Path=/; HttpOnly; SameSite=Lax`,
        `_xsrf=${cookies.get("_xsrf")?.match(/^[\w|]+$/) ?? newSecret()}; Path=/; SameSite=Lax`,
      ];
    }
    if (!isSame(cookies.get(cookieName), this.session))
      throw new HttpError(
        403,
        "A token is needed. Open the address that pdebook lab printed, with its ?token=.",
      );

    // A cookie is sent whoever asks, so it counts only with a sign that our own page did.
    const isEmbedded =
      ["same-site", "cross-site"].includes(String(headers["sec-fetch-site"])) &&
      headers["sec-fetch-dest"] !== "document";
    const changes = method !== "GET" && method !== "HEAD";
    if (
      isEmbedded ||
      (isUpgrade && !isSameOrigin) ||
      (changes && !isSame(headers["x-xsrftoken"], cookies.get("_xsrf") || undefined))
    ) {
      throw new HttpError(
        403,
        "The request does not show that it comes from the lab's own page (XSRF check).",
      );
    }
    return undefined;
  }
}
