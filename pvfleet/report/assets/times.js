// Says how long ago each instant was, so that an old report does not pass for today's.
"use strict";

(() => {
  const relative = new Intl.RelativeTimeFormat("en");
  for (const time of document.querySelectorAll("time[datetime]")) {
    const hours = Math.trunc((Date.parse(time.dateTime) - Date.now()) / 3_600_000);
    const [count, unit] = Math.abs(hours) < 48 ? [hours, "hour"] : [Math.trunc(hours / 24), "day"];
    if (count) time.after(` (${relative.format(count, unit)})`);
  }
})();
