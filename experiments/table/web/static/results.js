// The organiser's page: the study's results, thinking times, and each participant's link.

import { get, notify, post } from "./api.js";
import { counted, dataTable, html, interval, number, seconds, show } from "./dom.js";
import { download, figure, handFiles, verdict } from "./score.js";

const REFRESH = 15000; // milliseconds

export async function resultsPage(about) {
  const results = await get("results");
  const [summary, winnings, times] = [html("div"), html("div"), html("div")];
  const allowReview = html("input", {
    type: "checkbox", checked: results.review,
    onchange: async () => {
      const wanted = allowReview.checked;
      if (!(await post("settings", { review: wanted }))) allowReview.checked = !wanted;
    },
  });
  const links = results.participants.filter((row) => row.link).sort((one, other) => one.id - other.id);

  function draw({ participants, all, thinking }) {
    const line = (name, row) =>
      [name, number(row.hands), interval(row.aivat), interval(row.raw), seconds(row.seconds), number(row.unfinished)];
    const playing = participants.filter((row) => row.hands).length;
    const finished = participants.filter((row) => about.quota && row.hands >= about.quota).length;
    show(summary,
      html("div.figures", {},
        figure("AIVAT", interval(all.aivat), `${about.unit}, won by the participants`),
        figure("Raw", interval(all.raw), `${about.unit}, won by the participants`),
        figure("Hands", number(all.hands), `by ${playing} of ${counted(participants.length, "participants")}${about.quota ? `; ${finished} played all ${number(about.quota)}` : ""}`)),
      html("p.hint", {}, verdict(all, about.even, "The participants are ahead", "The agent is ahead"), " Intervals are 95%, over hands."));
    show(winnings, dataTable(
      ["Participant", "Hands", "AIVAT", "Raw", "Median time a hand", "Unfinished"],
      participants.map((row) => line(html("a", { href: `#score?person=${row.id}` }, row.name), row)),
      line("All", all)));
    show(times, dataTable(
      ["", "People, median", "People, mean", "Agent, median", "Agent, mean"],
      thinking.map(({ name, people, agent }) => [name, ...[people.median, people.mean, agent.median, agent.mean].map(seconds)])));
  }

  const element = html("div.report.results", {},
    html("header", {}, html("h2", {}, "Results of the study"), html("div.downloads", {}, handFiles(results.formats, ""))),
    summary,
    html("section.panel", {}, html("header", {}, html("h3", {}, `Winnings, in ${about.unit}`), download("results.csv", "CSV")), winnings),
    html("section.panel", {}, html("header", {}, html("h3", {}, "Thinking time of a decision"), download("thinking.csv", "CSV")), times),
    html("section.panel", {},
      html("h3", {}, "Participants’ links"),
      html("p.hint", {}, "Send each person their own. Whoever holds a link plays under that name."),
      html("div.links", {}, links.map(({ name, link }) =>
        html("label", {}, html("span", {}, name), html("input", { readonly: true, value: link, onfocus: (event) => event.target.select() }))))),
    html("section.panel", {},
      html("label", {}, allowReview, " Let participants review their hands"),
      html("p.hint", {}, "A review shows the agent’s cards and strategy, which participants could then use against it.")));

  draw(results);
  const timer = setInterval(() => {
    if (!element.isConnected) clearInterval(timer);
    else if (!document.hidden && !winnings.contains(document.activeElement)) {
      get("results").then((fresh) => (draw(fresh), notify(null)), (refusal) => notify(refusal.message));
    }
  }, REFRESH);
  return { element };
}
