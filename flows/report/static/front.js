// The front page: small maps, and each catalog's age on the day that the page is read.
"use strict";

const STALE_DAYS = 45;
const THUMBNAIL_HEIGHT = 214;

for (const time of document.querySelectorAll("time[data-age]")) {
  const days = Math.floor((Date.now() - Date.parse(time.dateTime)) / 86400000);
  if (days < 1) continue;
  const age = document.createElement("span");
  age.textContent = `(${days.toLocaleString("en")} ${days === 1 ? "day" : "days"} ago)`;
  age.classList.toggle("stale", days > STALE_DAYS);
  time.after(" ", age);
}

for (const notice of document.querySelectorAll("[data-ends]")) {
  notice.hidden = Date.now() < Date.parse(notice.dataset.ends);
}

for (const box of document.querySelectorAll(".thumbnail")) {
  maps.open(box.dataset, box.dataset.model, 12).then(
    (scene) => {
      const draw = () => maps.draw(box.querySelector("canvas"), scene, { room: box.clientWidth, tallest: THUMBNAIL_HEIGHT });
      addEventListener("resize", draw);
      draw();
    },
    (error) => (box.textContent = error.message),
  );
}
