// A structure's files with their outcomes, and the upload of new ones.

import { ApiError, get, path, post } from "../api.js";
import { askWhy, canWrite } from "../dialog.js";
import {
  afterTyping,
  button,
  caught,
  choice,
  empty,
  fill,
  h,
  hint,
  later,
  panel,
  searchBox,
} from "../dom.js";
import { bytes, naturally, plural, words } from "../format.js";
import { cursorPager, table } from "../table.js";
import { moment } from "../time.js";

const PAGE_SIZE = 20;
const STATUSES = ["stored", "rejected", "waiting", "pending", "duplicate", "withdrawn"];
const OUTCOMES_SHOWN = 12;
const SIGNS = { rejected: "✕ ", failed: "✕ ", waiting: "… ", pending: "… ", sending: "… " };

const statusTag = (status) => h(`span.tag.${status}`, SIGNS[status], words(status));

const outcomeText = (outcome) =>
  [outcome.status === "stored" && `${plural(outcome.samples, "reading")}.`, outcome.message]
    .filter(Boolean)
    .join(" ");

/** Runs a request about one file, and lists what came of it. Failures never scroll out. */
async function report(log, name, request) {
  const line = h("li", statusTag("sending"), " ", h("strong", name));
  log.prepend(line);
  const outcome = await request().catch((error) => ({
    status: error.status === 422 ? "rejected" : "failed",
    message: caught(error).message,
  }));
  fill(line, statusTag(outcome.status), " ", h("strong", name), " ", outcomeText(outcome));
  const settled = [...log.children].filter((each) => each.querySelector(".stored, .unchanged"));
  settled.slice(OUTCOMES_SHOWN).forEach((each) => each.remove());
}

function upload(structure, source, file, limit) {
  if (file.size > limit) {
    const detail = `It has ${bytes(file.size)}, and uploads end at ${bytes(limit)}.`;
    return Promise.reject(new ApiError(413, `${detail} Put it in the source's inbox folder.`));
  }
  const form = new FormData();
  form.append("file", file);
  return post(path`v1/structures/${structure.id}/sources/${source}/files`, form);
}

/** A target for each source, so that a file never lands in the wrong one by default. */
function dropZone(structure, source, number, page) {
  async function send(files) {
    // Frames count in the natural order of their names.
    for (const file of [...files].sort((a, b) => naturally(a.name, b.name))) {
      await report(page.state.log, file.name, () =>
        upload(structure, source.name, file, page.access.max_upload_bytes),
      );
    }
    page.refresh({ isForced: true });
  }

  const input = h("input.unseen", {
    id: `upload-${number}`,
    type: "file",
    multiple: true,
    "aria-label": `Upload files to ${source.name}`,
    onchange: () => {
      send(input.files);
      input.value = "";
    },
  });
  const events = {
    ondragover: () => zone.classList.add("over"),
    ondragleave: () => zone.classList.remove("over"),
    ondrop: (event) => {
      zone.classList.remove("over");
      send(event.dataTransfer.files);
    },
  };
  const advice = h("small", `Drop ${source.kind} files here, or `, h("u", "choose"));
  const zone = h("label.drop", events, input, h("strong", source.name), advice);
  return zone;
}

const ACTIONS = {
  withdraw: {
    meaning: "Its readings stop counting until you reinstate it. Nothing is deleted.",
    done: "Withdrew",
  },
  reinstate: { meaning: "Its readings count again.", done: "Reinstated" },
};

function action(structure, file, page) {
  const verb = file.status === "withdrawn" ? "reinstate" : "withdraw";
  const title = `${words(verb)} ${file.path}`;
  const address = path`v1/structures/${structure.id}/files/${file.id}/${verb}`;
  const onclick = () =>
    askWhy(page, {
      title,
      verb: words(verb),
      content: h("p", ACTIONS[verb].meaning),
      isNeeded: verb === "withdraw",
      send: (reason) => post(address, { reason }),
      done: `${ACTIONS[verb].done} ${file.path}.`,
    });
  return button(words(verb), onclick, { id: `file-${file.id}`, "aria-label": title });
}

function columns(structure, page) {
  const at = (time) => moment(time, structure.timezone);
  const about = (file) => [file.source, file.format, bytes(file.size_bytes)].filter(Boolean);
  return [
    {
      title: "File",
      kind: "name",
      cell: (file) => [
        h("span", { title: `SHA-256 ${file.sha256}` }, file.path),
        h("small", about(file).join(" · ")),
      ],
    },
    { title: "Status", kind: "verdict", cell: (file) => statusTag(file.status) },
    {
      title: "Outcome",
      kind: "prose",
      cell: (file) => [
        outcomeText(file),
        file.first_time && h("small", `${at(file.first_time)} to ${at(file.last_time)}`),
      ],
    },
    { title: "Seen", kind: "loose", cell: (file) => at(file.seen_time) },
    canWrite(page) && {
      title: "Action",
      kind: "action",
      cell: (file) => action(structure, file, page),
    },
  ];
}

function uploadPanel(structure, page) {
  page.state.log ??= h("ul.log", { "aria-live": "polite", "aria-label": "Outcomes" });
  const zones = () => structure.sources.map((each, n) => dropZone(structure, each, n, page));
  return panel(
    "Upload",
    null,
    canWrite(page)
      ? h("div.drops", zones())
      : hint("Your key can only read. Uploads need a key that can write."),
    !structure.sources.length && hint("Add a source to the site file first."),
    page.state.log,
  );
}

export function filePanels(structure, page) {
  const state = (page.state.files ??= { cursors: [] });
  const reload = () => later(state, "list", build);
  const restart = (changes) => {
    Object.assign(state, changes, { cursors: [] });
    reload();
  };
  const search = searchBox(state, "file-search", "Search by name", afterTyping(restart));

  async function build() {
    const wanted = { path: search.value.trim(), source: state.source, status: state.status };
    const query = { ...wanted, limit: PAGE_SIZE, cursor: state.cursors.at(-1) };
    const { items, next } = await get(path`v1/structures/${structure.id}/files`, query);
    const none = Object.values(wanted).some(Boolean)
      ? empty("No file matches.", "The search looks at every file's path.")
      : empty("No file yet.", "Upload one, or put it in its source's inbox folder.");
    return [
      items.length ? table("Files", columns(structure, page), items) : none,
      cursorPager("Files", state.cursors, next, reload),
    ];
  }

  const filter = (key, options) =>
    choice(`file-${key}`, words(key), [["", "All"], ...options], state[key], (value) =>
      restart({ [key]: value }),
    );
  const filters = h(
    "div.filters",
    search,
    filter(
      "source",
      structure.sources.map(({ name }) => [name, name]),
    ),
    filter(
      "status",
      STATUSES.map((status) => [status, words(status)]),
    ),
  );
  return [uploadPanel(structure, page), panel("Files", null, filters, reload())];
}
