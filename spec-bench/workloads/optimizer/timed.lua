-- Calls, tables, strings, sorting and garbage, in about equal parts.

local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end
print(fibonacci(32))

local function tree(depth) return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) } end
local function size(node) return node[1] and 1 + size(node[1]) + size(node[2]) or 1 end
local nodes = 0
for _ = 1, 20 do nodes = nodes + size(tree(14)) end
print(nodes)

local words, counts = {}, {}
for n = 1, 150000 do words[n] = ("w%x"):format(n * 2654435761 % 65521) end
for word in table.concat(words, " "):gmatch("%w+") do counts[word] = (counts[word] or 0) + 1 end
table.sort(words, function(a, b) return a > b end)
print(words[1], counts[words[1]], (table.concat(words):gsub("%d", "")):len())
