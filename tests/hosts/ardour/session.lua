-- Makes a session with one stereo track and Descant on it, playing one stem:
-- session.lua FOLDER RATE STEM

-- In dB. The bottom of a fader is silence.
local OFF, UNITY = -60, 0
local LEVELS = {
  vocals = {},
  lead = { Backing = OFF },
  backing = { Lead = OFF },
  drums = { Vocals = OFF, Accompaniment = UNITY, Bass = OFF, Other = OFF },
  bass = { Vocals = OFF, Accompaniment = UNITY, Drums = OFF, Other = OFF },
  other = { Vocals = OFF, Accompaniment = UNITY, Drums = OFF, Bass = OFF },
}

AudioEngine:set_backend("None (Dummy)", "", "")
create_session(arg[1], "song", tonumber(arg[2]))
local order, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
local track = Session:new_audio_track(2, 2, nil, 1, "Song", order, mode, true):front()
local plugin = ARDOUR.LuaAPI.new_plugin(Session, "Descant", ARDOUR.PluginType.VST3, "")
assert(not plugin:isnil(), "Ardour did not find Descant")
assert(track:add_processor_by_index(plugin, 0, nil, true) == 0)

local instance, levels = plugin:to_insert():plugin(0), LEVELS[arg[3]]
for index = 0, instance:parameter_count() - 1 do
  local name = instance:parameter_label(index)
  if levels[name] then
    assert(ARDOUR.LuaAPI.set_processor_param(plugin, index, levels[name]))
    levels[name] = nil
  end
end
assert(not next(levels), "Descant lacks a level")
-- The plugin takes a new value in its next block.
sleep(1)
Session:save_state("", false, false, false, false, false)
close_session()
