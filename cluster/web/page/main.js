// @ts-check
// The page as a whole: what is polled, the choice of node and view, the log and the command line.
import {byId, field, following, html, messageOf, nodePath, offer, onSubmit, request, series} from "./common.js";
import {drawGraphs} from "./graphs.js";
import {showMachine, watchTapes} from "./machine.js";
import {watchTerminal} from "./terminal.js";
import {drawTopology} from "./topology.js";

const LOG_LINES_MOST = 3000, HISTORY_SECONDS = 120;

const page = {
  view: "log",
  /** @type {import("./common.js").Status[]} the newest last */
  history: [],
  log: {source: "", cursor: ""},
  /** @type {string[]} */
  commands: [],
  recalled: 0,
};

const chosenNode = () => field("node").value;

/** @param {boolean} good @param {string} word @param {string[]} alerts */
function showHealth(good, word, alerts) {
  byId("health").textContent = word;
  byId("health").classList.toggle("good", good);
  byId("alert").textContent = alerts.join("\n");
  byId("alert").hidden = !alerts.length;
}

/** @param {import("./common.js").Status} status */
function showStatus(status) {
  document.title = `${status.name} · Hercplex`;
  byId("plex").textContent = status.name;
  const first = !chosenNode();
  offer("node", status.nodes.map(node => node.name));
  if (first) field("node").value = (status.nodes.find(node => node.guest) ?? status.nodes[0]).name;
  field("command").placeholder = `Console command for ${chosenNode()}`;
  showHealth(status.healthy, status.healthy ? "healthy" : "needs attention", [
    ...status.deadlocks.map(circle => "Deadlock: " +
      circle.map(wait => `${wait.node} waits for ${wait.waits_for}, which ${wait.held_by} has reserved`).join("; ")),
    ...status.hosts.filter(host => !host.reachable).map(host => host.error),
    ...status.nodes.filter(node => node.detail && node.state !== "unreachable").map(node => `${node.name}: ${node.detail}`),
  ]);
  byId("hosts").textContent = status.hosts.length < 2 ? "" : status.hosts.map(host => host.clock_offset === null
    ? `${host.name} unreachable` : `${host.name} clock ${(host.clock_offset * 1000).toFixed(1)} ms`).join(" · ");
  drawTopology(status, chosenNode(), choose);
  drawGraphs(page.history, HISTORY_SECONDS);
}

async function pollStatus() {
  try {
    const status = await request("status");
    page.history = [...page.history.filter(old => status.time - old.time < HISTORY_SECONDS), status];
    showStatus(status);
  } catch (error) {
    showHealth(false, "disconnected", [`The console does not answer: ${messageOf(error)}`]);
  }
}

async function pollLog() {
  const merged = field("merged").checked, source = merged ? "logs" : nodePath(chosenNode(), "/logs");
  const resumes = source === page.log.source, paper = byId("log");
  /** @type {{cursor: string, lines: {node: string, text: string}[]}} */
  const reply = await request(resumes ? `${source}?cursor=${encodeURIComponent(page.log.cursor)}` : source);
  page.log = {source, cursor: reply.cursor};
  const names = page.history[page.history.length - 1].nodes.map(node => node.name);
  const width = Math.max(...names.map(name => name.length));
  following(paper, () => {
    if (!resumes) paper.replaceChildren();
    for (const {node, text} of reply.lines.slice(-LOG_LINES_MOST)) {
      const prefix = html("span", {class: series(names.indexOf(node))}, `${node.padEnd(width)} | `);
      paper.append(html("div", {}, merged && names.length > 1 ? prefix : "", text || " "));
    }
    while (paper.childElementCount > LOG_LINES_MOST) paper.firstElementChild?.remove();
  });
}

async function pollView() {
  if (!chosenNode() || page.view === "terminal") return;
  await (page.view === "log" ? pollLog() : showMachine(chosenNode(), page.view)).catch(() => {});
}

/** @param {() => Promise<void>} poll @param {number} milliseconds */
async function repeat(poll, milliseconds) {
  for (;;) {
    await poll();
    await new Promise(resume => setTimeout(resume, milliseconds));
  }
}

/** @param {string} node */
function choose(node) {
  field("node").value = node;
  showStatus(page.history[page.history.length - 1]);
}

function watchViews() {
  const buttons = /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("[data-view]"));
  for (const pressed of buttons)
    pressed.addEventListener("click", () => {
      page.view = pressed.dataset.view ?? "";
      for (const button of buttons) {
        button.setAttribute("aria-pressed", String(button === pressed));
        byId(`${button.dataset.view}-view`).hidden = button !== pressed;
      }
    });
  byId("node").addEventListener("change", () => choose(chosenNode()));
}

function watchCommands() {
  const line = field("command");
  onSubmit("command-form", () => {
    const text = line.value;
    page.recalled = page.commands.push(text);
    line.value = "";
    return request(nodePath(chosenNode(), "/command"), {text});
  });
  line.addEventListener("keydown", event => {
    if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
    event.preventDefault();
    page.recalled = Math.max(0, Math.min(page.commands.length, page.recalled + (event.key === "ArrowUp" ? -1 : 1)));
    line.value = page.commands[page.recalled] ?? "";
  });
}

watchViews();
watchCommands();
watchTapes(chosenNode);
watchTerminal(chosenNode);
repeat(pollStatus, 750);
repeat(pollView, 300);
