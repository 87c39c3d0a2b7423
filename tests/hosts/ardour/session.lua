-- Makes a session with one stereo track and Descant on it: session.lua FOLDER RATE
AudioEngine:set_backend("None (Dummy)", "", "")
create_session(arg[1], "song", tonumber(arg[2]))
local order, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
local track = Session:new_audio_track(2, 2, nil, 1, "Song", order, mode, true):front()
local plugin = ARDOUR.LuaAPI.new_plugin(Session, "Descant", ARDOUR.PluginType.VST3, "")
assert(not plugin:isnil(), "Ardour did not find Descant")
assert(track:add_processor_by_index(plugin, 0, nil, true) == 0)
Session:save_state("", false, false, false, false, false)
close_session()
