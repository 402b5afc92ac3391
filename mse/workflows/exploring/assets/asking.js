// Putting questions to the server, which answers each with lines of JSON.

const study = JSON.parse(byId("study").textContent);
const GONE = "The server does not answer. Is `mse explore` still running, and is this the address that it printed?";

async function* eventsOf(question, sent, signal) {
  const response = await fetch(`/${question}${location.search}`, { method: "POST", body: JSON.stringify(sent), signal });
  if (!response.ok && response.status !== 400) throw new Error(await response.text());
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", read; !(read = await reader.read()).done; ) {
    const lines = (rest + read.value).split("\n");
    rest = lines.pop();
    for (const text of lines) yield JSON.parse(text);
  }
}

function showProblem(text) {
  byId("problem").textContent = text;
  byId("problem").hidden = !text;
}

// The question in hand, if any. The server too has only one at a time.
let inHand = null;

// Ends the question in hand, and hands each event of a new one to `handle`. It is over with the event for which
// `handle` returns true. Gives a message if it ended any other way, and null if a newer question took its place.
async function ask(question, sent, handle, doing = () => "Running") {
  inHand?.abort();
  const own = (inHand = Object.assign(new AbortController(), { question, began: performance.now() }));
  const [bar, status] = byId("working").children;
  bar.removeAttribute("value");
  status.textContent = `${doing()}…`;
  const reveal = setTimeout(() => (byId("working").hidden = false), 400);
  let outcome = "It was cancelled, or another page is using this server.";
  try {
    for await (const event of eventsOf(question, sent, own.signal)) {
      if (own !== inHand) break;
      if (event.progress) {
        bar.value = event.progress.done / event.progress.of;
        status.textContent = `${doing()}: ${number(event.progress.done)} of ${number(event.progress.of)} futures`;
      } else if (event.error || event.cancelled || handle(event)) {
        outcome = event.error ?? (event.cancelled ? outcome : "");
        break;
      }
    }
  } catch (error) {
    outcome = own.signal.aborted ? "It was cancelled." : error instanceof TypeError ? GONE : error.message;
  }
  clearTimeout(reveal);
  if (own !== inHand) return null;
  inHand = null;
  byId("working").hidden = true;
  return outcome;
}

function cancel() {
  inHand?.abort();
  fetch(`/cancel${location.search}`, { method: "POST" }).catch(() => {});
}
