-- Charges a message to its counters: to all that it spends from, or to none.
--
-- A counter is "USED END BORN RESTORED". END is in milliseconds on Redis's clock. BORN tells it
-- from an earlier counter of that name which Redis has lost; RESTORED is the highest count that a
-- daemon has brought from such a one, and is part of USED. Each group and pool with a quota has a
-- sorted set of its counters by END.
--
-- ARGV is the version of the blocks or "*", then add_charge's values for each charge. The answer is
-- empty if the version is stale; else 1, then read_charge's numbers for each charge. Both functions
-- are in counter_redis.c.
if ARGV[1] ~= '*' and
    ARGV[1] ~= (redis.call('HGET', 'relayflow:blocks', 'version') or '') then return {} end
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function whole(n) return string.format('%.0f', n) end

local function admit(c)
  for set, most in pairs(c.sets) do if most > 0 then
    redis.call('ZREMRANGEBYSCORE', set, '-inf', whole(now))
    if redis.call('ZCARD', set) >= most then return false end
  end end
  for set, most in pairs(c.sets) do if most > 0 then
    redis.call('ZADD', set, whole(c.ends), c.id)
    if redis.call('PTTL', set) < c.ends - now then
      redis.call('PEXPIRE', set, whole(c.ends - now)) end
  end end
  return true
end

local function load(c)
  local used, ends, born, restored =
    string.match(redis.call('GET', c.key) or '', '^(%d+) (%d+) (%d+) (%d+)$')
  if used and ends + 0 > now then
    c.exists, c.used, c.ends, c.born, c.restored =
      true, used + 0, ends + 0, born + 0, restored + 0 end
end

local function restore(c, used, ends, born)
  local missing = used - (born == c.born and c.used or c.restored)
  if missing <= 0 or ends <= now then return end
  c.changed, c.used, c.ends = true, c.used + missing, math.min(c.ends, ends)
  if born ~= c.born then c.restored = used end
end

local function store(c)
  if not c.exists and not admit(c) then c.no_room, c.used = 1, 0 return end
  local value = string.format('%.0f %.0f %.0f %.0f', c.used, c.ends, c.born, c.restored)
  redis.call('SET', c.key, value, 'PX', whole(c.ends - now))
end

local charges, full = {}, {}
for i = 2, #ARGV, 13 do
  local function n(k) return tonumber(ARGV[i + k]) end
  local pool = 'relayflow:pool:' .. ARGV[i + 1]
  local c = {id = ARGV[i], key = 'relayflow:count:' .. ARGV[i],
    sets = {[pool .. ':' .. ARGV[i + 2]] = n(3), [pool] = n(4)},
    most = n(5), ends = now + n(6), cost = n(7), spend = n(8), dry = n(9),
    born = time[1] * 1000000 + time[2], used = 0, restored = 0, full = 0, no_room = 0}
  load(c)
  restore(c, n(10), n(11), n(12))
  if c.used + c.cost > c.most then c.full = 1 full[c.dry] = true end
  charges[#charges + 1] = c
end

local answer = {1}
for _, c in ipairs(charges) do
  if c.spend == 1 and not full[0] and not full[c.dry] then
    c.changed, c.used = true, c.used + c.cost end
  if c.changed then store(c) end
  for _, n in ipairs({c.full, c.no_room, c.used, c.ends - now, c.born}) do
    answer[#answer + 1] = n end
end
return answer
