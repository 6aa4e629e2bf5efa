"""What an operator does on the page."""

COUNT_PIXELS = """(name) => {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(name);
    const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    const canvas = document.querySelector("#scene");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const matches = (at) => wanted.every((value, channel) => data[at + channel] === value);
    return data.filter((_, at) => at % 4 === 0 && matches(at)).length;
}"""


async def ask_for_route(page, origin, destination):
    await page.get_by_role("tab", name="Routes").click()
    for end, place in (("Origin", origin), ("Destination", destination)):
        await page.get_by_label(end, exact=True).fill(place)
        await page.keyboard.press("Enter")


async def find(page, text):
    await page.get_by_role("combobox", name="Search").fill(text)
    await page.keyboard.press("Enter")


async def confirm(page, action):
    await page.get_by_role("dialog").get_by_role("button", name=action).click()
