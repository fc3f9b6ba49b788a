-- Reaches as much of the interpreter and its libraries as a short script can.

local function fails(f, ...) assert(not xpcall(f, debug.traceback, ...)) end

-- Operators, on constants, registers and metamethods.
local Any = {}
for event in ("add sub mul div mod pow idiv band bor bxor shl shr unm bnot concat len eq lt le call")
  :gmatch("%a+") do Any["__" .. event] = function() return 1 end end
Any.__index, Any.__newindex = function(_, k) return k end, rawset
Any.__tostring, Any.__name = function() return "any" end, "Any"
local any = setmetatable({}, Any)
local operands = { 3, -7, 2.5, 1 << 62, "10", "text", any, setmetatable({}, Any), {}, true }
for op in ("+ - * / % ^ // & | ~ << >> .. == ~= < <= > >= and or"):gmatch("%S+") do
  for _, shape in ipairs { "a @ b", "a @ 2", "2 @ a", "a @ 2.5", "a @ 1e9", "6 @ 4", "a @ 'k'",
    "not (a @ b) and -a or ~b or #a", "a @ 100000" } do
    local f = assert(load("local a, b = ... return " .. shape:gsub("@", { ["@"] = op })))
    for _, a in ipairs(operands) do for _, b in ipairs(operands) do print(pcall(f, a, b)) end end
  end
end
any.x, any[1], any[2.5] = any.y, any[3], any(1)
print(any, nil, 1e100, print, ...)

-- Control flow, closures and variables that close.
local closures = {}
for i = 10, 1, -1 do
  local j = i * 0.5
  closures[#closures + 1] = function(...) j = j + select("#", ...) return i, j, ... end
  if i % 2 == 0 then goto continue elseif i == 3 then break end
  repeat local k = j; closures[i] = function() return k end until k
  ::continue::
end
for x = 0.5, 3, 0.5 do while x < 2 do x = x + closures[1](x, x) end end
local function tail(n, ...) if n == 0 then return ... end return tail(n - 1, n, ...) end
assert(#{ tail(200) } == 200)
local closing = setmetatable({}, { __close = function() if coroutine.isyieldable() then coroutine.yield() end end })
local function scoped(raise) local _ <close>, n <const> = closing, 1; if raise then error(raise) end return n end
scoped(); fails(scoped, {}); fails(function() local function f() return 1 + f() end f() end)
for _, f in ipairs { function() return Missing.x end, function() closing:method() end,
  function() return closures .. "" end, function() for _ = 1, "x" do end end,
  function() local t = {} t[nil] = 1 end, function() ("x"):rep({}) end } do fails(f) end

-- Coroutines.
for _, raise in ipairs { false, "raised" } do
  local co = coroutine.create(function(...) return pcall(scoped, raise), coroutine.yield(...) end)
  while coroutine.status(co) ~= "dead" do debug.traceback(co); coroutine.resume(co, 1, {}) end
end
local waiting = coroutine.create(function() local _ <close> = closing; coroutine.yield() end)
coroutine.resume(waiting); coroutine.close(waiting)
local yielding = setmetatable({}, { __add = coroutine.yield, __lt = coroutine.yield, __concat = coroutine.yield })
for _ in coroutine.wrap(function() local _ = yielding + 1, yielding < yielding, "a" .. yielding end) do end
fails(coroutine.wrap(function() error(coroutine.running()) end))

-- Tables and the collector.
local weak = {}
for _, mode in ipairs { "k", "v", "kv" } do weak[mode] = setmetatable({}, { __mode = mode }) end
local kept = {}
for i = 1, 30000 do
  local key = setmetatable({ i, name = "n" .. i }, i % 50 == 0 and { __gc = function(o) kept[0] = o end } or nil)
  for _, t in pairs(weak) do t[key], t[i % 97] = { key }, key end
  kept[i % 1000 + 1], kept[i + 0.5], kept[key.name] = key, i % 3 == 0 and print or nil, nil
  if i % 500 == 0 then kept[true] = coroutine.wrap(function() coroutine.yield(function() return key end) end)() end
end
for _, option in ipairs { "count", "step", "stop", "isrunning", "restart", "collect" } do collectgarbage(option) end
local list = {}
for i = 1, 500 do table.insert(list, math.random(#list + 1), math.random(1000) + i) end
table.sort(list); table.sort(list, function(a, b) return a > b end); table.remove(list, 1)
table.move(list, 1, 100, 50); table.pack(table.unpack(list)); next(list, rawlen(list))

-- Strings.
local text = table.concat(list, ", ") .. " (nested (parens)) \0 Ünï " .. ("long"):rep(500, "-")
for _, pattern in ipairs { "%d+", "(%w+), (%w+)", "%b()", "%f[%a]%a-s", "()[^%s,]?$", "^(.)(.-)%1", "parens" } do
  text:find(pattern); text:find(pattern, -900, true); text:match(pattern)
  text:gsub(pattern, "<%0%1>"); text:gsub(pattern, string.upper)
  for _ in text:gmatch(pattern) do end
end
string.format("%5d %-8s %q %q %g %a %x %c %p %%", 1, any, text, 0.1, 2.5, 1, 255, 65, list)
string.char(text:lower():reverse():sub(2, 40):byte(1, -1))
local layout = "<i3 >I8 =d f n z s2 c5 !8 x Xi8 j"
string.unpack(layout, string.pack(layout, -1, 2, 3, 4, 5, "z", "s", "c", 6)); string.packsize("i8 d")
for at in utf8.codes(utf8.char(72, 228, 8364)) do utf8.codepoint("Ünï!!!!", 1); utf8.offset(text, at) end
utf8.len(text); tonumber("0x1p4"); tonumber("zz", 36); tonumber(" 1e2 ")
for _, f in pairs(math) do if type(f) == "function" then pcall(f, 2); pcall(f, 2.5, 3); pcall(f, 7, 2) end end

-- The compiler, and binary chunks.
local constants = {}
for i = 1, 400 do constants[i] = ("k%d = %d.5, 'v%d'"):format(i, i, i) end
for _, source in ipairs { "return {" .. table.concat(constants, ",") .. "}",
  "--[==[ c ]==] local s = [[\nx]] .. '\\x41\\65\\u{20AC}\\z  \\n' return function() return s, 0x10, .5e1 end",
  "local t = {} function t.a() end function t:b(...) return {...} end t.x, t.y, t = t:b(), nil",
  "goto nowhere", "x = 'open", "break", "local a <const> = 1; a = 2", "for i = 1 do end", "::a:: ::a::" } do
  local f = load(source, "=chunk", "t", {})
  if f then load(string.dump(f))(); load(string.dump(f, true), nil, "b")() end
end
local pieces = { "return ", "1" }
load(function() return table.remove(pieces, 1) end)()

-- The debug library.
debug.sethook(function() debug.getinfo(2, "nSlutfrL"); debug.getlocal(2, 1); debug.getlocal(2, -1) end, "crl", 5)
tail(5); pcall(scoped); debug.gethook(); debug.sethook()
debug.setupvalue(scoped, 1, select(2, debug.getupvalue(scoped, 1)))
debug.upvaluejoin(closures[4], 1, closures[5], 1); debug.upvalueid(tail, 1); debug.getlocal(tail, 1)
debug.setlocal(1, 1, fails); debug.getregistry(); debug.setuservalue(io.stdout, {}); debug.getuservalue(io.stdout)
debug.setmetatable(1, debug.getmetatable("")); debug.setmetatable(1, nil)

-- Files, modules and the system.
local file <close> = assert(io.open("module.lua", "w+"))
file:setvbuf("full"); file:write("#!shebang\nreturn ", 12, " +\n", 0.5, "\n"):flush()
file:seek("set"); file:read("l", 7, "n", "L", 0, "a")
for _ in io.lines("module.lua") do end
assert(require("module") == dofile("module.lua")); fails(require, "no.such.module")
io.input("module.lua"); io.read(); io.output(io.tmpfile()); io.write(tostring(file), io.type(file)); io.close()
io.popen("echo piped"):read("a"); os.execute("true"); os.getenv("HOME"); os.setlocale("C")
os.difftime(os.time(os.date("*t")), os.time()); os.date("!%Y %c"); os.clock()
os.rename("module.lua", "moved.lua"); os.remove("moved.lua"); os.remove(os.tmpname())
warn("the ", "end")
